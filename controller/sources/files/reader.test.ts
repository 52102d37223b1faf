import { mkdirSync, symlinkSync, truncateSync } from 'node:fs';
import { join } from 'node:path';
import * as fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { stringify } from 'yaml';
import schemas from '../../../crds/gateway-api/schemas.json' with { type: 'json' };
import { LIMITS } from './limits.ts';
import { formatProblem } from './problem.ts';
import { FileSource } from './source.ts';
import { folderWith, load, POLICY, ROUTE } from './testing/files.ts';
import { programFor } from './validate/gateway-api.ts';
import { parseYaml } from './yaml.ts';

const config = { apiVersion: 'v1', kind: 'ConfigMap', metadata: { name: 'a' }, data: { word: 'café' } };
const CONFIG = stringify(config);
const HEAD = 'apiVersion: v1\nkind: ConfigMap\nmetadata: {name: a}\n';
const utf16 = (text: string) => Buffer.from(text, 'utf16le');

describe('files as people save them', () => {
  test.each<[string, string | Buffer]>([
    ['a byte-order mark', `\ufeff${CONFIG}`],
    ['marks left by cat', `\ufeff# one\n\ufeff---\n${CONFIG}`],
    ['CRLF', `---\n${CONFIG}`.replaceAll('\n', '\r\n')],
    ['CR', CONFIG.replaceAll('\n', '\r')],
    ['UTF-16LE', utf16(`\ufeff${CONFIG}`)],
    ['UTF-16BE', utf16(`\ufeff${CONFIG}`).swap16()],
    ['UTF-16 with no mark', utf16(CONFIG)],
    ['JSON with tabs', JSON.stringify(config, undefined, '\t')],
    ['JSON objects in a row', `{"apiVersion":"v1","kind":"Pod"}\n${JSON.stringify(config)}\n`],
    ['a JSON array', JSON.stringify([config])],
    ['a List', stringify({ apiVersion: 'v1', kind: 'List', items: [config] })],
    [
      'a typed list',
      stringify({ apiVersion: 'v1', kind: 'ConfigMapList', items: [{ ...config, kind: undefined }] }),
    ],
    ['empty documents', `---\n# nothing\n---\n--- # more\n${CONFIG}...\n---\n`],
    ['a directive', `---\n...\n%YAML 1.1\n---\n${CONFIG}`],
    ['the same object twice', `${CONFIG}---\n${CONFIG}`],
    ['a merge key', `${HEAD}status: {x: &base {word: tea}}\ndata: {word: café, <<: *base}\n`],
    ['kinds of other projects', `apiVersion: networking.istio.io/v1\nkind: Gateway\n---\n${CONFIG}`],
    [
      'kubectl get output',
      CONFIG.replace(
        'name: a',
        'name: a\n  uid: x\n  resourceVersion: "7"\n  creationTimestamp: null\n  managedFields: [{}]',
      ),
    ],
  ])('%s', async (_, content) => {
    const { problems, objects } = await load(content);
    expect(problems).toEqual([]);
    expect(objects.get('ConfigMap/default/a')?.object).toEqual({
      ...config,
      metadata: { name: 'a', namespace: 'default', generation: 1 },
    });
  });

  test("an older version gets the schema's defaults", async () => {
    const { objects } = await load(ROUTE.replace('/v1', '/v1beta1'));
    expect(objects.get('HTTPRoute/default/orders')?.object.spec).toMatchObject({
      parentRefs: [{ group: 'gateway.networking.k8s.io', kind: 'Gateway' }],
      rules: [{ matches: [{ path: { type: 'PathPrefix', value: '/' } }], backendRefs: [{ weight: 1 }] }],
    });
  });

  test('the class and the namespaces exist without being declared', async () => {
    const { objects } = await load(ROUTE);
    expect(objects.has('GatewayClass//sluice')).toBe(true);
    expect(objects.get('Namespace//default')?.object.metadata.labels).toEqual({
      'kubernetes.io/metadata.name': 'default',
    });
  });

  test('scalars read as kubectl reads them', () => {
    const { value } = parseYaml(
      '[yes, "yes", Off, 0755, 0x1f, 1_000, 1e3, e1, ., 2030-01-31, 1:30, !!str 5, ~]',
    );
    expect(value).toEqual([
      true,
      'yes',
      false,
      493,
      31,
      1000,
      1000,
      'e1',
      '.',
      '2030-01-31',
      '1:30',
      '5',
      null,
    ]);
  });

  test('any JSON reads as JSON.parse reads it', async () => {
    const property = fc.property(fc.json({ maxDepth: 4 }), (text) => {
      expect(JSON.stringify(parseYaml(text).value)).toBe(JSON.stringify(JSON.parse(text)));
    });
    await fc.assert(property, { seed: 1, numRuns: 300 });
  });

  test('a folder is read to any depth, once, without hidden and backup files', async () => {
    const junk = {
      '.a.yaml': '[',
      'a.yaml~': '[',
      '#a.yaml': '[',
      'a.yaml.bak': '[',
      'kustomization.yaml': 'a: b',
    };
    const folder = folderWith({ 'deep/er/a.YML': CONFIG, ...junk });
    mkdirSync(join(folder, 'folder.yaml'));
    symlinkSync(folder, join(folder, 'deep/loop'));
    const { snapshot } = await new FileSource([folder, join(folder, 'deep')]).load();
    expect(snapshot.problems).toEqual([]);
    expect([...snapshot.entries.keys()]).toEqual(['ConfigMap/default/a']);
  });
});

describe('a problem names the line, the object, the field and the fix', () => {
  const route = (from: string, to: string) => ROUTE.replace(from, to);
  const laughs = Array.from({ length: 30 }, (_, n) => `a${n + 1}: &a${n + 1} [*a${n}, *a${n}, *a${n}]`).join(
    '\n',
  );
  const header = `      filters: [{type: RequestHeaderModifier, requestHeaderModifier: {set: [{name: a, value: ${'a'.repeat(99)}é}]}}]\n`;

  test.each<[string | Buffer, string]>(
    [
      [
        route('backendRefs', 'backendRef'),
        ':8: HTTPRoute default/orders: spec.rules[0].backendRef: unknown field; did you mean backendRefs?',
      ],
      [
        `${CONFIG}---\n${route('80', '"80"')}`,
        ':15: HTTPRoute default/orders: spec.rules[0].backendRefs[0].port: must be a whole number, without quotes',
      ],
      [
        route(', port: 80', ''),
        ':8: HTTPRoute default/orders: spec.rules[0].backendRefs[0]: Must have port for Service reference',
      ],
      [
        `${ROUTE}  timeouts: {}\n`,
        ':9: HTTPRoute default/orders: spec.timeouts: unknown field here; did you mean to indent it under rules?',
      ],
      [`${ROUTE}  constructor: {}\n`, 'spec.constructor: unknown field'],
      [`${ROUTE}  __proto__: {}\n`, 'spec.__proto__: unknown field'],
      [`${ROUTE}  hostnames: [Shop.example]\n`, 'spec.hostnames[0]: write a lower-case host name'],
      [`${ROUTE}  hostnames: ['app.\${DOMAIN}']\n`, 'spec.hostnames[0]: holds a variable'],
      [`${ROUTE}  hostnames: ['*']\n`, 'a wildcard must be the whole first label'],
      [`${ROUTE}  hostnames: [my_app.test]\n`, 'cannot hold "_"'],
      [`${ROUTE}  hostnames: [app.test.]\n`, 'leave out the final dot'],
      [POLICY.replace('name: partners', 'name: $(TEAM)'), 'name: holds a variable'],
      ...[
        ['/users/{id}', 'value: a path has no {parameters}'],
        ['/users?id=1', 'value: a path has no query'],
        ['/users/[0-9]+', 'value: to match a pattern'],
        ['/my users', 'value: percent-encode spaces'],
      ].map(([path, message]) => [
        route('backendRefs:', `matches: [{path: {value: '${path}'}}]\n      backendRefs:`),
        message,
      ]),
      [ROUTE + header, 'value: use printable ASCII'],
      [`${ROUTE}  rules: []\n`, ':9: HTTPRoute default/orders: spec.rules: this key appears twice'],
      [
        `${ROUTE}---\n${route('80', '81')}`,
        ':12: HTTPRoute default/orders: metadata.name: is also defined, differently, at',
      ],
      [
        route('HTTPRoute', 'HttpRoute'),
        ':2: HTTPRoute default/orders: kind: unknown kind "HttpRoute"; did you mean HTTPRoute?',
      ],
      [route('/v1', '/v2'), 'did you mean gateway.networking.k8s.io/v1?'],
      [route('gateway.networking', 'networking'), 'did you mean gateway.networking.k8s.io/v1?'],
      [route('kind:', 'Kind:'), ':2: Kind: unknown field; did you mean kind?'],
      [POLICY.replace('AuthPolicy', 'AuthPolicey'), 'did you mean AuthPolicy?'],
      [POLICY.replace('AuthPolicy', 'Firewall'), ':2: kind: unknown kind "Firewall"'],
      [POLICY.replace('sluice.dev', 'sluice.io'), 'did you mean gateway.sluice.dev/v1alpha1?'],
      [
        POLICY.replace('name: partners', 'name: Partners'),
        ':7: AuthPolicy default/orders: spec.authentication[0].name: use lower-case',
      ],
      [
        POLICY.replace(/ +apiKey.*\n/, ''),
        ':7: AuthPolicy default/orders: spec.authentication[0]: set exactly one of',
      ],
      [
        `${HEAD}data: {a: no}\n`,
        ':4: ConfigMap default/a: data.a: must be text, but YAML reads it as a boolean; put it in quotes',
      ],
      [
        `kind: List\nitems:\n- {apiVersion: v1, kind: Pod}\n- apiVersion: v1\n  kind: Secret\n  metadata: {name: a}\n  date: {}\n`,
        ':7: Secret default/a: date: unknown',
      ],
      [`${CONFIG}---\na:\n\tb: c\n`, ':9: not valid YAML or JSON: indent with spaces'],
      [`${HEAD}data:\n  a: {{ .Values.a }}\n`, ':5: a key must be text; render templates'],
      [`\`\`\`yaml\n${CONFIG}\`\`\`\n`, ':1: not valid YAML or JSON: remove the Markdown fence'],
      [CONFIG.replace(': ', ':\u00a0'), ':1: not valid YAML or JSON: replace the no-break space'],
      ['just words\n', ':1: expected a Kubernetes object'],
      [Buffer.from(CONFIG, 'latin1'), ':6: the text is not valid UTF-8'],
      [`${HEAD}\0\0`, ':4: this line holds a control character'],
      [`a0: &a0 x\n${laughs}\n`, 'aliases make the document over 50 times its size'],
      ['a: &a [*a]\n', 'an alias refers to itself'],
      ['['.repeat(200) + ']'.repeat(200), 'values nest more than 100 deep'],
      ['['.repeat(20_000), 'not valid YAML or JSON'],
      [`${HEAD}data: {a: ${'a'.repeat(LIMITS.dataBytes + 1)}}\n`, 'data: is over 1 MiB'],
      [`${HEAD}data: {a: ${'a'.repeat(LIMITS.objectBytes)}}\n`, 'the object is over 1.5 MiB'],
      [`a: ${'a'.repeat(LIMITS.documentBytes)}\n`, 'the document is over 8 MiB'],
    ].map(([content, expected]) => [expected, content] as never),
  )('%s', async (expected, content) => {
    const { problems } = await load(content);
    expect(problems.map(formatProblem)).toEqual([expect.stringContaining(String(expected))]);
  });

  test('a file over the limit is refused', async () => {
    const folder = folderWith({ 'a.yaml': '' });
    truncateSync(join(folder, 'a.yaml'), LIMITS.fileBytes + 1);
    const { snapshot } = await new FileSource([folder]).load();
    expect(snapshot.problems).toMatchObject([{ message: 'the file is over 32 MiB; divide it' }]);
  });

  test.each([
    'data: {key: hunter2!}',
    'stringData: {key: [hunter2]}',
    'stringData: {key: "hunter2\\q"}',
    'stringData: {key: *hunter2}',
    'stringData:\n  key: |hunter2',
    'stringData:\n  key: "a" hunter2',
    'stringData: {key:hunter2: a}',
    'stringData: hunter2',
    'hunter2: a',
  ])("no problem quotes a Secret's value: %s", async (body) => {
    const { problems } = await load(`${HEAD.replace('ConfigMap', 'Secret')}${body}\n`);
    expect(problems).not.toEqual([]);
    expect(JSON.stringify(problems)).not.toContain('hunter2');
  });
});

test("our CEL library can run each of Gateway API's rules", () => {
  const rules = new Set<string>();
  JSON.stringify(schemas, (key, value) => (key === 'rule' && rules.add(value), value));
  expect(rules.size).toBeGreaterThan(80);
  for (const rule of rules) expect(() => programFor(rule), rule).not.toThrow();
});
