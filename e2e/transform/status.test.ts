import { gunzipSync } from 'node:zlib';
import { fromBinary, toBinary } from '@bufbuild/protobuf';
import { FileDescriptorSetSchema } from '@bufbuild/protobuf/wkt';
import { expect, it } from 'vitest';
import { descriptorMap, DESCRIPTORS, transcoding } from './testing/orders.ts';
import { compileSite } from './testing/site.ts';

const reply = (json) => ({ response: { json } });
const stored = (inline, rest = {}) => ({ graphQL: { operation: { inline }, ...rest } });
const services = (...names) => transcoding({ services: names.map((name) => `shop.${name}`) });
const DESCRIPTOR = 'grpcTranscoding.descriptorSet';

function expectFault(spec, field, words, descriptors = DESCRIPTORS) {
  const { world } = compileSite(spec, [descriptorMap(descriptors)]);
  const report = JSON.stringify(world.reports.get('TransformPolicy/default/shop'));
  expect(report).toContain(`spec.${field}`);
  expect(report).toContain(words);
  expect(world.resource('policy:TransformPolicy/default/shop').kind).toBe('Broken');
}

it.each([
  ['response.json.keep[1]', 'character 2', reply({ keep: ['a', 'a[0]'] })],
  ['response.json.remove[0]', 'character 1', reply({ remove: ['$.card'] })],
  ['response.json.remove[0]', 'character 1', reply({ remove: ['.card'] })],
  ['response.json.mask[0].when', 'CEL', reply({ mask: [{ path: 'a', when: 'identity.subject' }] })],
  ['response.json.rename[0].path', 'End the path with a name', reply({ rename: [{ path: 'a.*', to: 'b' }] })],
  ['request.json.set[0].value', 'CEL', { request: { json: { set: [{ path: 'a', value: '1 +' }] } } }],
  ['maxBodySize', 'out of range', { maxBodySize: '1Gi' }],
  ['grpcTranscoding.services[0]', 'no service shop.None', services('None')],
  [DESCRIPTOR, 'shop.WrongField.Get: the path binds colour', services('WrongField')],
  [DESCRIPTOR, 'shop.WrongTemplate.Get: the path /v1/{id is not valid', services('WrongTemplate')],
  [DESCRIPTOR, 'both bind GET /v1/orders/*', services('Orders', 'Twin')],
  ['graphQL.operation', 'line 2, column 5', stored('{\n  a(}')],
  ['graphQL.operation', 'is not defined', stored('{ a(b: $c) }')],
  ['graphQL.operation', 'exactly one', stored('query A { a } query B { b }')],
  ['graphQL.operation', 'exactly one', stored('subscription { a }')],
  [
    'graphQL.variables[0].name',
    'no variable $x',
    stored('{ a }', { variables: [{ name: 'x', value: '1' }] }),
  ],
  ['graphQL.pathTemplate', 'Declare $id', stored('{ a }', { pathTemplate: '/{id}' })],
  ['graphQL.resultField', 'does not select b', stored('{ a }', { resultField: 'b' })],
  ['pathRegex.pattern', 'RE2', { pathRegex: { pattern: '(a)\\1', replacement: '/' } }],
  ['pathRegex.replacement', 'no group 2', { pathRegex: { pattern: '(a)', replacement: '/$2' } }],
  ['pathRegex.replacement', 'Character 3', { pathRegex: { pattern: 'a', replacement: '/a?b' } }],
  ['deprecation.since', 'calendar', { deprecation: { since: '2030-02-30T00:00:00Z' } }],
  [
    'deprecation.sunset',
    'before',
    { deprecation: { since: '2030-01-02T00:00:00Z', sunset: '2030-01-01T00:00:00Z' } },
  ],
  [
    'deprecation.goneAfterSunset',
    'no sunset',
    { deprecation: { since: '2030-01-02T00:00:00Z', goneAfterSunset: true } },
  ],
])('reports spec.%s with "%s", and closes the route', (field, words, spec) =>
  expectFault(spec, field, words),
);

it('reports a descriptor set that is not one, or that lacks its imports', () => {
  expectFault(transcoding(), DESCRIPTOR, 'not a whole FileDescriptorSet', Buffer.from('syntax = "proto3";'));
  const set = fromBinary(FileDescriptorSetSchema, gunzipSync(DESCRIPTORS));
  set.file = set.file.filter(({ name }) => name === 'shop.proto');
  expectFault(
    transcoding(),
    DESCRIPTOR,
    'google/api/annotations.proto',
    Buffer.from(toBinary(FileDescriptorSetSchema, set)),
  );
});
