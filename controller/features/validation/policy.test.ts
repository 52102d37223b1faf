import { gzipSync, zstdCompressSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { compileValidationPolicy } from './policy.ts';

const api = (paths: object, rest = {}) => JSON.stringify({ openapi: '3.0.3', paths, ...rest });
const fault = (field: string, message: RegExp) =>
  expect.objectContaining({ reason: 'Invalid', field, message: expect.stringMatching(message) });

test.each([
  ['type: object\n  bad: [', /line \d, column \d/],
  ['[]', /^At #: write a schema/],
  ['properties: {a/b: {type: text}}', /^At #\/properties\/a~1b\/type: write one of null, /],
  ['properties: {a: {required: true}}', /^At #\/properties\/a\/required: write a list/],
  ['maxLength: -1', /^At #\/maxLength: write a whole number/],
  ['pattern: (?=a', /^At #\/pattern: write an ECMAScript pattern: a "\(" is never closed/],
  ['items: {$ref: "https://example.com/a.json"}', /^At #\/items\/\$ref: .* none is ever fetched/],
  ['$ref: other.json#/a', /none is ever fetched/],
  ['$ref: "#/constructor"', /nothing at #\/constructor/],
  ['anyOf: [{$ref: "#"}]', /applies itself to the same value/],
  ['$dynamicRef: "#a"', /nothing at #a/],
  ['$schema: https://example.com/mine', /^At #\/\$schema/],
  ['enum: &a [*a]', /at most 64 deep/],
])('the schema %j is refused with its place', (inline, message) => {
  expect(() => compileValidationPolicy({ jsonSchema: { inline } })).toThrow(
    fault('spec.jsonSchema', message),
  );
});

test.each([
  ['swagger: "1.2"', /3\.2\.x, or swagger to 2\.0/],
  [api({ '/a/{id': { get: {} } }), /^At #\/paths\/~1a~1\{id: write a path/],
  [api({ '/a': { get: { parameters: [{ in: 'path', name: 'id' }] } } }), /parameters\/0: the path has no/],
  [
    api({ '/a': { get: { parameters: [{ in: 'query', name: 'q', style: 'label' }] } } }),
    /0\/style: write one/,
  ],
  [api({ '/a': { $ref: '#/paths/~1a' } }), /circle/],
  [api({ '/a': { post: { requestBody: { $ref: 'file:///a.yaml' } } } }), /none is ever fetched/],
  [api({}, { servers: [{ url: '/{v}' }] }), /^At #\/servers\/0: variables is missing/],
])('the description %s is refused with its place', (inline, message) => {
  expect(() => compileValidationPolicy({ openAPI: { inline } })).toThrow(fault('spec.openAPI', message));
});

test('aliases cannot make a small document vast', () => {
  const inline = `title: &a ${'x'.repeat(100_000)}\nenum: [${Array(1000).fill('*a')}]`;
  expect(() => compileValidationPolicy({ jsonSchema: { inline } })).toThrow(
    fault('spec.jsonSchema', /expands too far/),
  );
});

test('a compressed document is inflated, up to a limit', () => {
  const compile = (bytes: Buffer) =>
    compileValidationPolicy({ jsonSchema: { configMapRef: {} } }, { configMapBytes: () => bytes });
  const field = 'spec.jsonSchema.configMapRef';
  for (const compress of [gzipSync, zstdCompressSync]) {
    expect(compile(compress('type: string')).jsonSchema.schemas).toEqual([{ types: ['string'] }]);
    expect(() => compile(compress(Buffer.alloc(33 * 2 ** 20)))).toThrow(fault(field, /more than 32 MiB/));
    expect(() => compile(compress('type: string\nminLength: 1234').subarray(0, -2))).toThrow(
      fault(field, /not whole/),
    );
  }
});
