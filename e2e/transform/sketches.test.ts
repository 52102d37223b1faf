// Specs that users have been promised, word for word.
import { gunzipSync } from 'node:zlib';
import { fromBinary, toBinary } from '@bufbuild/protobuf';
import { FileDescriptorSetSchema } from '@bufbuild/protobuf/wkt';
import { expect, it } from 'vitest';
import { parse } from 'yaml';
import { startBackend } from '../../dataplane/testing/index.ts';
import { backend, policy, route } from '../testing/manifests.ts';
import { DESCRIPTORS } from './testing/orders.ts';
import { compileSite, JSON_TYPE, startSite } from './testing/site.ts';

const VALIDATION = `
maxBodySize: 1Mi
contentTypes: [application/json]
jsonSchema: {configMapRef: {name: schemas, key: order.json}}
openAPI: {configMapRef: {name: specs, key: orders.yaml}}
graphQL: {maxDepth: 8, maxComplexity: 1000, introspection: false}`;

const TRANSFORM = `
response:
  json:
    keep: [id, 'items[*].name', card]
    remove: [internal]
    mask: [{path: card, keepLast: 4}]
grpcTranscoding: {descriptorSet: {configMapRef: {name: protos, key: shop.pb}}}`;

const COMPOSITION = `
calls:
  - {name: user, backendRef: {name: users, port: 80}, path: "/users/{request.query['id']}"}
  - {name: orders, backendRef: {name: orders, port: 80}, path: "/orders?account={calls.user.body.account}"}
  - {name: tips, backendRef: {name: tips, port: 80}, path: /tips, optional: true, timeout: 200ms}`;

const configMap = (name, rest) => ({ kind: 'ConfigMap', metadata: { name }, ...rest });

it('takes a ValidationPolicy with every check at once', async () => {
  const openApi = 'openapi: 3.0.3\npaths: {/q: {post: {requestBody: {content: {application/json: {}}}}}}';
  const { post } = await startSite((await startBackend()).port, { compression: {} }, [
    policy('ValidationPolicy', 'shop', parse(VALIDATION)),
    configMap('schemas', { data: { 'order.json': '{"required": ["variables"]}' } }),
    configMap('specs', { data: { 'orders.yaml': openApi } }),
  ]);
  const outcome = async (path, body) => (await post(path, body)).json.code ?? 'passed';
  expect(await outcome('/q', { query: '{ a }', variables: {} })).toBe('passed');
  expect(await outcome('/q', { query: '{ a }' })).toBe('validation_failed');
  expect(await outcome('/r', { query: '{ a }', variables: {} })).toBe('unknown_operation');
  expect(await outcome('/q', { query: '{ __schema { a } }', variables: {} })).toBe('graphql_limit_exceeded');
});

it('takes a TransformPolicy that both transcodes and edits', () => {
  const set = fromBinary(FileDescriptorSetSchema, gunzipSync(DESCRIPTORS));
  // The file's other services are faulty on purpose.
  for (const file of set.file) file.service = file.service.filter(({ name }) => name === 'Orders');
  const binaryData = { 'shop.pb': Buffer.from(toBinary(FileDescriptorSetSchema, set)).toString('base64') };
  const { world, problems } = compileSite(parse(TRANSFORM), [configMap('protos', { binaryData })]);
  expect(problems).toEqual([]);
  expect(world.resource('policy:TransformPolicy/default/shop').kind).toBe('TransformPolicy');
});

it('takes a Composition with a dependent call and an optional one', async () => {
  const { port } = await startBackend(({ url }, reply) => {
    if (url !== '/tips') reply.writeHead(200, JSON_TYPE).end(JSON.stringify({ url, account: 'a&b' }));
  });
  const { get } = await startSite(port, { compression: {} }, [
    ['users', 'orders', 'tips'].map((name) => backend(name, port)),
    { kind: 'Composition', metadata: { name: 'home' }, spec: parse(COMPOSITION) },
    route('home', '', { backendRefs: [{ group: 'gateway.sluice.dev', kind: 'Composition', name: 'home' }] }),
  ]);
  expect(await get('/home?id=7')).toMatchObject({
    headers: { 'x-composition-missing': 'tips' },
    json: { user: { url: '/users/7' }, orders: { url: '/orders?account=a%26b' }, tips: null },
  });
});
