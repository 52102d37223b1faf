import { join } from 'node:path';
import { expect, test } from 'vitest';
import { checkFiles } from '../../controller/sources/files/check.ts';
import { folderWith } from '../../controller/sources/files/testing/files.ts';
import { explain } from '../../cli/tools/explain/explain.ts';
import { loadFiles } from '../../cli/tools/inventory/files.ts';
import { findWarnings } from '../../cli/tools/lint/warnings.ts';
import { importOpenApi, toManifests } from '../../cli/tools/openapi/import.ts';
import { toYaml } from '../testing/manifests.ts';
import { sluice } from '../testing/sluice.ts';

const securitySchemes = {
  oauth: {
    type: 'openIdConnect',
    openIdConnectUrl: 'https://login.example.com/.well-known/openid-configuration',
  },
  key: { type: 'apiKey', in: 'header', name: 'X-Key' },
  basicAuth: { type: 'http', scheme: 'Basic' },
  query: { type: 'apiKey', in: 'query', name: 'key' },
};
const parameters = (...names: string[]) =>
  names.map((name) => ({ name, in: 'path', required: true, schema: { type: 'string' } }));
const described = (paths: object, rest: object = {}) =>
  toYaml({
    openapi: '3.0.3',
    info: { title: 'Pet Store', version: '1' },
    paths,
    components: { securitySchemes },
    ...rest,
  });

async function imported(text: string) {
  const { objects, warnings } = await importOpenApi(text);
  const folder = folderWith({ 'api.yaml': toManifests(objects) });
  const checked = await checkFiles([folder], findWarnings);
  // The Consumers are the user's to add.
  expect([...checked.problems, ...checked.warnings.filter(({ reason }) => reason !== 'NoConsumers')]).toEqual(
    [],
  );
  const inventory = await loadFiles([folder]);
  const status = async (path: string, rest: object = {}) =>
    (await explain(inventory, { url: `http://a.test${path}`, ...rest })).response?.status;
  return { objects, warnings, status };
}

test('the objects pass check, and enforce the paths, parameters and security of the description', async () => {
  const limit = { name: 'limit', in: 'query', schema: { type: 'integer' } };
  const { status, warnings } = await imported(
    described(
      {
        '/{shelf}/{item}': { parameters: parameters('shelf', 'item'), get: { security: [] } },
        '/{shelf}/secrets': { parameters: parameters('shelf'), get: {} },
        '/pets': {
          get: { parameters: [limit], security: [{}, { key: [] }] },
          post: { security: [{ oauth: ['write'] }, { oauth: ['admin'] }, { key: [] }, { query: [] }] },
          delete: { security: [{ oauth: [], key: [] }] },
        },
        '/café/{name}.json': { parameters: parameters('name'), put: { security: [{ basicAuth: [] }] } },
      },
      { servers: [{ url: 'https://api.example.com/v1' }], security: [{ oauth: ['read'] }] },
    ),
  );
  const as = (method: string, ...scopes: string[]) => ({ method, identity: { subject: 'ann', scopes } });
  const outcomes: [string, object, number][] = [
    ['/v1/a/b', {}, 200],
    ['/v1/a/secrets', {}, 401],
    ['/v1/a/secrets', as('GET'), 403],
    ['/v1/a/secrets', as('GET', 'read'), 200],
    ['/v1/pets', {}, 200],
    ['/v1/pets?limit=many', {}, 400],
    ['/pets', {}, 404],
    ['/v1/pets', { method: 'POST' }, 401],
    ['/v1/pets', as('POST', 'read'), 403],
    ['/v1/pets', as('POST', 'admin'), 200],
    ['/v1/pets', { method: 'POST', identity: { method: 'key' } }, 200],
    ['/v1/pets', { method: 'DELETE', identity: { method: 'key' } }, 401],
    ['/v1/pets', as('DELETE'), 200],
    ['/v1/café/a.json', as('PUT'), 200],
    ['/v1/café/a-json', as('PUT'), 404],
  ];
  for (const [path, rest, expected] of outcomes)
    expect.soft(await status(path, rest), JSON.stringify([path, rest])).toBe(expected);
  expect(warnings).toContainEqual(expect.stringContaining('query (key in query) is not supported'));
});

test("a large description is divided to fit Gateway API's limits, and compressed", async () => {
  const paths = Array.from({ length: 300 }, (_, i) => [`/p${i}`, { get: { summary: 'a'.repeat(500) } }]);
  const { objects, status } = await imported(described(Object.fromEntries(paths)));
  expect(objects.filter(({ kind }) => kind === 'HTTPRoute')).toHaveLength(3);
  expect(objects.at(-1)).toHaveProperty('binaryData');
  expect(await status('/p299')).toBe(200);
});

test('a description cannot steer a terminal, and survives unchanged', async () => {
  const text = `${described({ '/a': { get: {} } })}x-note: |\n  ::error::\u009b\n`;
  const { objects } = await imported(text);
  expect(toManifests(objects)).not.toMatch(/^\s*::|\u009b/m);
  expect(objects.at(-1)!.data).toEqual({ 'openapi.yaml': text });
});

test.each([
  [described({ '/a': { get: { security: [{ query: [] }] } } }), /can enforce none/],
  [described({ '/a': { get: { security: [{ unknown: [] }] } } }), /unknown/],
  [described({}), /no operation/],
  ['swagger: "2.0"', /3\.0\.x/],
])('what cannot be imported safely is refused (%#)', async (text, message) => {
  await expect(importOpenApi(text)).rejects.toThrow(message);
});

test('the command uses the Gateway, Service and issuer that it is given', async () => {
  const file = join(
    folderWith({ 'api.yaml': described({ '/a': { get: { security: [{ oauth: [] }] } } }) }),
    'api.yaml',
  );
  const flags =
    '-n shop --gateway infra/edge --service pets:81 --issuer https://id.test --audience pets -o json';
  const { stdout, stderr, code } = await sluice(['import', 'openapi', file, ...flags.split(' ')]);
  expect({ code, stderr }).toEqual({ code: 0, stderr: '' });
  expect(JSON.parse(stdout).items).toMatchObject([
    {
      metadata: { name: 'pet-store', namespace: 'shop' },
      spec: {
        parentRefs: [{ namespace: 'infra', name: 'edge' }],
        rules: [{ backendRefs: [{ name: 'pets', port: 81 }] }],
      },
    },
    { spec: { authentication: [{ jwt: { issuer: 'https://id.test', audiences: ['pets'] } }] } },
    { kind: 'ValidationPolicy' },
    { kind: 'ConfigMap' },
  ]);
});

const posting = (requestBody: object) => ({ '/a': { post: { requestBody } } });
const other = { $ref: 'parts/op.yaml#/x' };

test.each<[string, object, object?]>([
  ['paths', other],
  ['paths/~1a', { '/a': other }],
  ['post', { '/a': { post: other } }],
  ['parameters/0', { '/a': { get: { parameters: [other] } } }],
  [
    'text~1plain',
    { '/a': { get: { parameters: [{ name: 'q', in: 'query', content: { 'text/plain': other } }] } } },
  ],
  ['requestBody', posting(other)],
  ['content', posting({ content: other })],
  ['application~1json', posting({ content: { 'application/json': other } })],
  ['encoding/f', posting({ content: { 'multipart/form-data': { encoding: { f: other } } } })],
  ['properties', posting({ content: { 'application/json': { schema: { properties: other } } } })],
  ['servers/0', { '/a': { get: {} } }, { servers: [other] }],
  ['security/0', { '/a': { get: { security: [other] } } }],
  [
    'securitySchemes',
    { '/a': { get: { security: [{ key: [] }] } } },
    { components: { securitySchemes: other } },
  ],
  ['#', { '/a': { get: {} } }, other],
])('a $ref to another file at %s is refused by name', async (place, paths, rest) => {
  await expect(importOpenApi(described(paths, rest))).rejects.toThrow(
    `${place}/$ref: it refers to another document, "parts/op.yaml"`,
  );
});

test('a $ref within the document is followed, and what stands beside it counts', async () => {
  const ref = (name: string) => ({ $ref: `#/x-parts/${name}` });
  const parts = {
    guarded: { security: [{ key: [] }] },
    open: { security: [] },
    item: { ...ref('base'), put: ref('guarded') },
    base: { get: {} },
    json: { schema: { properties: ref('fields') } },
    fields: { id: { type: 'string' } },
    create: { requestBody: { content: { 'application/json': ref('json') } } },
  };
  const paths = {
    '/a': { post: ref('guarded'), get: { ...ref('open'), security: [{ key: [] }] } },
    '/b': { ...ref('item'), parameters: [{ name: 'q', in: 'query', required: true }] },
    '/c': { post: ref('create') },
  };
  const { status } = await imported(described(paths, { 'x-parts': parts }));
  expect(await status('/a', { method: 'POST' })).toBe(401);
  expect(await status('/a')).toBe(401);
  expect(await status('/b?q=1', { method: 'PUT' })).toBe(401);
  expect(await status('/b')).toBe(400);
  const headers = [['content-type', 'application/json']];
  expect(await status('/c', { method: 'POST', headers, body: '{"id": 1}' })).toBe(400);
});
