import { randomBytes } from 'node:crypto';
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
  cookie: { type: 'apiKey', in: 'cookie', name: 'key' },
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
          post: { security: [{ oauth: ['write'] }, { oauth: ['admin'] }, { key: [] }, { cookie: [] }] },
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
  expect(warnings).toContainEqual(expect.stringContaining('cookie (key in cookie) is not supported'));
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
  [described({ '/a': { get: { security: [{ cookie: [] }] } } }), /can enforce none/],
  [described({ '/a': { get: { security: [{ unknown: [] }] } } }), /unknown/],
  [described({}), /no operation/],
  ['swagger: "1.2"', /3\.0\.x/],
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

test('the files of a description are bundled, and what needs a file that is not read is closed', async () => {
  const to = ($ref: string) => ({ $ref });
  const taking = (schema: object) => ({
    post: { requestBody: { content: { 'application/json': { schema } } } },
  });
  const text = described(
    {
      '/pets': to('paths/pets.yaml'),
      '/{any}': { get: {}, put: {} },
      '/missing': to('paths/missing.yaml'),
      '/outside': taking(to('../outside.json')),
      '/remote': taking(to('https://example.invalid/a.json')),
    },
    { openapi: '3.1.0', components: { securitySchemes, schemas: to('schemas/index.yaml') } },
  );
  const folder = folderWith({
    'outside.json': '{"title": "private"}',
    'api/api.yaml': text,
    'api/paths/pets.yaml': toYaml({
      ...taking(to('../api.yaml#/components/schemas/Pet')),
      get: { security: [{ key: [] }] },
    }),
    'api/schemas/index.yaml':
      "Pet: {$ref: 'a%20pet.yaml'}\nAge: {$anchor: age, maximum: 9223372036854775807}",
    'api/schemas/a pet.yaml': "properties: {age: {$ref: 'index.yaml#age'}, child: {$ref: '#'}}",
  });
  const { stdout, stderr, code } = await sluice(['import', 'openapi', join(folder, 'api/api.yaml')]);
  expect(code, stderr).toBe(0);
  expect(stdout).not.toContain('private');
  expect(stderr).toMatch(
    /missing.yaml does not exist[^]*outside.json was not read[^]*POST \/remote cannot be checked/,
  );

  const manifests = folderWith({ 'api.yaml': stdout });
  const { problems, warnings } = await checkFiles([manifests], findWarnings);
  expect(problems).toEqual([]);
  expect(warnings).toContainEqual(
    expect.objectContaining({
      reason: 'PartiallyInvalid',
      message: expect.stringMatching(/POST \/outside cannot be checked, .* At #\/paths/),
    }),
  );
  const inventory = await loadFiles([manifests]);
  const headers = [['content-type', 'application/json']];
  const status = async (path: string, body?: string) =>
    (
      await explain(inventory, {
        url: `http://a.test${path}`,
        ...(body && { method: 'POST', headers, body }),
      })
    ).response?.status;
  expect(await status('/pets', '{"child": {"age": 1}}')).toBe(200);
  expect(await status('/pets', '{"child": {"age": 9223372036854775808}}')).toBe(400);
  expect(await status('/pets')).toBe(401);
  expect(await status('/other')).toBe(200);
  expect([await status('/missing'), await status('/outside', '1'), await status('/remote', '1')]).toEqual([
    500, 500, 500,
  ]);
});

test('Swagger 2.0 is imported with its security', async () => {
  const { status } = await imported(
    toYaml({
      swagger: '2.0',
      basePath: '/v1',
      schemes: ['https'],
      securityDefinitions: { basic: { type: 'basic' } },
      paths: { '/a': { get: {}, put: { security: [{ basic: [] }] } } },
    }),
  );
  expect([await status('/v1/a'), await status('/v1/a', { method: 'PUT' })]).toEqual([200, 401]);
});

test('operations that a route cannot tell apart share their guards', async () => {
  const guarded = { security: [{ key: [] }] };
  const { status } = await imported(
    described({
      '/a/{x}': { get: {}, post: guarded },
      '/a/{y}': { get: guarded },
      '/a/b': { query: {} },
      '/c': { query: {}, post: guarded },
    }),
  );
  for (const [method, path, expected] of [
    ['GET', '/a/1', 401],
    ['POST', '/a/b', 401],
    ['HEAD', '/a/b', 401],
    ['QUERY', '/c', 200],
    ['POST', '/c', 401],
    ['PUT', '/c', 405],
  ])
    expect.soft(await status(path, { method }), `${method} ${path}`).toBe(expected);
});

test('a description that gzip cannot fit in a ConfigMap is packed with zstd', async () => {
  const description = randomBytes(100_000).toString('base64').repeat(12);
  const { objects, warnings } = await importOpenApi(
    JSON.stringify({ openapi: '3.0.3', paths: { '/a': { get: { description } } } }),
  );
  expect(Object.keys(objects.at(-1)!.binaryData)).toEqual(['openapi.json.zst']);
  expect(warnings).toEqual(['1 of 1 operations need no credentials.']);
});

test('a key in the query is imported, and a scheme that cannot be enforced closes only its operation', async () => {
  const paths = { '/a': { get: { security: [{ query: [] }] }, put: { security: [{ cookie: [] }] } } };
  const { objects, status, warnings } = await imported(described(paths));
  expect(objects.find(({ kind }) => kind === 'AuthPolicy')!.spec.authentication).toMatchObject([
    { apiKey: { query: 'key' } },
  ]);
  expect([await status('/a?key=wrong'), await status('/a', { method: 'PUT' })]).toEqual([401, 500]);
  expect(warnings[0]).toMatch(/^PUT \/a cannot be checked/);
  const inventory = await loadFiles([folderWith({ 'api.yaml': toManifests(objects) })]);
  const shown = JSON.stringify(await explain(inventory, { url: 'http://a.test/a?n=1&key=hush' }));
  expect(shown).toContain('?n=1&key=[redacted]');
  expect(shown).not.toContain('hush');
});

test('requirements that each name two schemes for one token need one policy', async () => {
  const security = [...'abcdef'].map((scope) => ({ oauth: [scope], twin: ['base'] }));
  const components = { securitySchemes: { ...securitySchemes, twin: securitySchemes.oauth } };
  const { status } = await imported(described({ '/a': { get: { security } } }, { components }));
  const having = (...scopes: string[]) => status('/a', { identity: { subject: 'ann', scopes } });
  expect([await having('f', 'base'), await having('f'), await having('base')]).toEqual([200, 403, 403]);
});
