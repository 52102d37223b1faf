import { globSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { parse, parseAllDocuments } from 'yaml';
import { GROUP } from '../../crds/names.ts';
import { KINDS } from '../kinds.ts';
import { problemOf, problemOfDefaults } from './validate.ts';
import { Validator } from './validator.ts';

const options = { inCluster: true };
const object = (kind: string, spec: object) => ({
  apiVersion: `${GROUP}/v1alpha1`,
  kind,
  metadata: { name: 'a', namespace: 'shop' },
  spec,
});

test('no object in the docs or the examples is refused, though nothing that it names exists', () => {
  const cwd = join(import.meta.dirname, '../..');
  const read = (pattern: string) =>
    globSync(pattern, { cwd }).map((file) => readFileSync(join(cwd, file), 'utf8'));
  const blocks = read('docs/**/*.md').flatMap((page) =>
    Array.from(page.matchAll(/^```yaml\n(.*?)^```/gms), ([, text]) => text),
  );
  const ours = [...blocks, ...read('examples/**/*.yaml')]
    .filter((text) => text.includes(`apiVersion: ${GROUP}/`))
    .flatMap((text) => parseAllDocuments(text).map((document) => document.toJS()))
    .filter((each) => each?.apiVersion?.startsWith(`${GROUP}/`));
  expect(new Set(ours.map(({ kind }) => kind))).toEqual(new Set(KINDS.map(({ kind }) => kind)));
  expect(ours.flatMap((each) => problemOf(each, { inCluster: false }) ?? [])).toEqual([]);
});

test.each([
  [
    'AuthPolicy',
    '{authentication: [{name: a, jwt: {issuer: i, audiences: [a], jwks: {secretRef: REF}, clockSkew: VALUE}}]}',
    '1s',
    '1h',
    'clockSkew',
  ],
  [
    'AuthPolicy',
    '{authentication: [{name: a, jwt: {issuer: i, audiences: [a], jwks: {configMapRef: REF}, clockSkew: VALUE}}]}',
    '1s',
    '1h',
    'clockSkew',
  ],
  [
    'AuthPolicy',
    '{authentication: [{name: a, introspection: {uri: "https://a.test", clientID: a, clientSecretRef: REF, caCertificateRef: REF}}], forward: {token: {issuer: i, audience: a, signingKeys: [{secretRef: REF}], jwksPath: VALUE}}}',
    '/keys',
    '/a/../keys',
    'jwksPath',
  ],
  [
    'Consumer',
    '{apiKeys: [{secretRef: REF}], hmacKeys: [{secretRef: REF, expiresAt: VALUE}]}',
    '"2030-02-01T00:00:00Z"',
    '"2030-02-31T00:00:00Z"',
    'expiresAt',
  ],
  ['ValidationPolicy', '{openAPI: {configMapRef: REF}, maxBodySize: VALUE}', '1Mi', 'much', 'maxBodySize'],
  ['ValidationPolicy', '{jsonSchema: {configMapRef: REF}, maxBodySize: VALUE}', '1Mi', 'much', 'maxBodySize'],
  [
    'TransformPolicy',
    '{grpcTranscoding: {descriptorSet: {configMapRef: REF}, services: [a.B]}, pathRegex: {pattern: VALUE, replacement: /}}',
    'a',
    '"("',
    'pattern',
  ],
  [
    'TransformPolicy',
    '{graphQL: {operation: {configMapRef: REF}, pathTemplate: "/u/{id}", resultField: user, variables: [{name: who, value: VALUE}]}}',
    'identity.subject',
    'nobody',
    'value',
  ],
  [
    'GatewayParameters',
    '{workers: 16, redis: {urlSecretRef: REF, caCertificateRef: REF}, shutdown: {delay: VALUE}}',
    '1s',
    '1h',
    'delay',
  ],
])('in a %s, a missing reference hides no fault: %s', (kind, template, good, bad, field) => {
  const having = (value: string) =>
    object(kind, parse(template.replaceAll('REF', '{name: absent, key: k}').replace('VALUE', value)));
  expect(problemOf(having(good), options)).toBeUndefined();
  expect(problemOf(having(good), options, [])?.message).toContain('shop/absent does not exist');
  expect(problemOf(having(bad), options)?.field).toMatch(new RegExp(`\\.${field}$`));
});

test("the chart's defaults are judged with no class under them", () => {
  expect(problemOfDefaults('{}', options)).toBeUndefined();
  expect(problemOfDefaults('workers: 16', options)?.field).toBe('gatewayDefaults.workers');
});

const job = { object: object('CachePolicy', {}) };
const never = new AbortController().signal;

test('namespaces take turns, and one cannot queue without end', async () => {
  const validator = new Validator(options, 60_000);
  onTestFinished(() => validator.stop());
  const order = [];
  const outcomes = await Promise.allSettled(
    [...Array(70).fill('busy'), 'quiet'].map((namespace) =>
      validator.validate(namespace, job, never).then(() => order.push(namespace)),
    ),
  );
  expect(order.indexOf('quiet')).toBe(1);
  expect(outcomes.filter(({ status }) => status === 'rejected')).toHaveLength(5);
});

test('a slow object is given up, and the next gets a new thread', async () => {
  const validator = new Validator(options, 500);
  onTestFinished(() => validator.stop());
  const data = { k: `enum:\n${'- [a, b]\n'.repeat(200_000)}` };
  const slow = {
    object: object('ValidationPolicy', { jsonSchema: { configMapRef: { name: 'a', key: 'k' } } }),
    contents: [{ apiVersion: 'v1', kind: 'ConfigMap', metadata: job.object.metadata, data }],
  };
  await expect(validator.validate('shop', slow, never)).rejects.toThrow('too long');
  expect(await validator.validate('shop', { defaults: 'workers: 16' }, never)).toMatchObject({
    field: 'gatewayDefaults.workers',
  });
});
