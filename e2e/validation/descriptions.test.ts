import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { compileValidationPolicy } from '../../controller/features/validation/policy.ts';
import * as testing from '../../dataplane/testing/index.ts';
import { inline, startValidated } from './gateway.testing.ts';

const FORM = { 'content-type': 'application/x-www-form-urlencoded' };
const small = { type: 'integer', maximum: 9 };
const posting = (schema: object) => ({
  post: { requestBody: { content: { 'application/json': { schema } } } },
});
const ref = (name: string) => ({ $ref: `#/components/schemas/${name}` });

async function expectOutcomes(spec: object, cases: [expected: string, ...request: unknown[]][]) {
  const { outcome } = await startValidated(spec);
  for (const [expected, ...request] of cases) {
    expect.soft(await outcome(...request), JSON.stringify(request)).toBe(expected);
  }
}

test('Swagger 2.0', async () => {
  const list = (name: string, collectionFormat?: string) => ({
    name,
    in: 'query',
    type: 'array',
    items: small,
    collectionFormat,
  });
  const description = {
    swagger: '2.0',
    basePath: '/v2//',
    consumes: ['application/json; charset=utf-8'],
    parameters: { id: { name: 'id', in: 'path', required: true, ...small } },
    definitions: {
      Pet: {
        type: 'object',
        required: ['name'],
        properties: { name: { type: 'string' }, age: { ...small, 'x-nullable': true } },
      },
    },
    paths: {
      '/pets': {
        get: { parameters: [list('a'), list('b', 'multi'), list('c', 'pipes'), list('d', 'ssv')] },
        post: {
          parameters: [{ name: 'pet', in: 'body', required: true, schema: { $ref: '#/definitions/Pet' } }],
        },
      },
      '/pets//{id}': {
        parameters: [{ $ref: '#/parameters/id' }],
        post: {
          parameters: [
            { name: 'age', in: 'formData', required: true, ...small },
            { ...list('tags'), in: 'formData' },
            { name: 'photo', in: 'formData', type: 'file' },
          ],
        },
      },
    },
  };
  const upload = (age: number) => [
    `--b\r\nContent-Disposition: form-data; name="age"\r\n\r\n${age}\r\n--b\r\nContent-Disposition: form-data; name="photo"; filename="a"\r\n\r\nx\r\n--b--\r\n`,
    { 'content-type': 'multipart/form-data; boundary=b' },
  ];
  await expectOutcomes({ openAPI: inline(description) }, [
    ['200', 'GET /v2/pets?a=1,2&b=1&b=2&c=1|2&d=1%202'],
    ['400 query.a[1] query.b[1] query.c[1] query.d[1]', 'GET /v2/pets?a=1,10&b=1&b=10&c=1|10&d=1%2010'],
    ['404', 'GET /pets'],
    ['200', 'POST /v2/pets', { name: 'a', age: null }],
    ['400 body.name', 'POST /v2/pets', { name: null }],
    ['400 body', 'POST /v2/pets'],
    ['200', 'POST /v2/pets/1', 'age=1&tags=1,2', FORM],
    ['400 path.id body.age', 'POST /v2/pets/10', 'tags=1', FORM],
    ['200', 'POST /v2/pets/1', ...upload(1)],
    ['400 body.age', 'POST /v2/pets/1', ...upload(10)],
  ]);
});

test('OpenAPI 3.2', async () => {
  const filter = { type: 'object', required: ['n'], properties: { n: small } };
  const description = {
    openapi: '3.2.0',
    $self: 'https://example.com/api.json',
    components: { mediaTypes: { filter: { schema: filter } } },
    paths: {
      '/a': {
        query: {
          requestBody: {
            content: {
              'application/json': { $ref: 'https://example.com/api.json#/components/mediaTypes/filter' },
            },
          },
        },
        additionalOperations: {
          LINK: { parameters: [{ name: 'n', in: 'cookie', style: 'cookie', schema: small }] },
        },
        get: {
          parameters: [
            {
              name: 'all',
              in: 'querystring',
              required: true,
              content: { [FORM['content-type']]: { schema: filter } },
            },
          ],
        },
        post: { requestBody: { content: { 'application/json-seq': { itemSchema: filter } } } },
      },
    },
  };
  await expectOutcomes({ openAPI: inline(description) }, [
    ['200', 'QUERY /a', { n: 1 }],
    ['400 body.n', 'QUERY /a', { n: 10 }],
    ['200', 'LINK /a', undefined, { cookie: 'n=1' }],
    ['400 cookie.n', 'LINK /a', undefined, { cookie: 'n=10' }],
    ['400 cookie.n', 'LINK /a', undefined, { cookie: 'n=%31' }],
    ['200', 'GET /a?n=1'],
    ['400 query.all.n', 'GET /a?n=10'],
    ['400 query.all', 'GET /a'],
    ['415 header.content-type', 'POST /a', '\x1e{}\n', { 'content-type': 'application/json-seq' }],
  ]);
});

test.for([
  ['$dynamicRef', { $dynamicAnchor: 'node' }, { $dynamicRef: '#node' }],
  ['$recursiveRef', { $recursiveAnchor: true }, { $recursiveRef: '#' }],
])('%s lets a schema extend one that holds itself', async ([, anchor, child]) => {
  const tree = {
    $id: 'tree',
    ...anchor,
    type: 'object',
    properties: { n: small, children: { items: child } },
  };
  const strict = { $id: 'strict', ...anchor, $ref: 'tree', unevaluatedProperties: false };
  const schema = {
    properties: { loose: { $ref: 'tree' }, strict: { $ref: 'strict' } },
    $defs: { tree, strict },
  };
  await expectOutcomes({ jsonSchema: inline(schema) }, [
    ['200', 'POST /', { loose: { children: [{ extra: 1 }] }, strict: { children: [{ n: 1 }] } }],
    ['400 body.loose.children[0].n', 'POST /', { loose: { children: [{ n: 10 }] } }],
    ['400 body.strict.children[0].extra', 'POST /', { strict: { children: [{ extra: 1 }] } }],
  ]);
});

test('dynamic references in a description need no $id', async () => {
  const pageOf = (item: object) => ({ ...ref('Page'), $defs: { item: { $dynamicAnchor: 'item', ...item } } });
  const schemas = {
    Page: { items: { $dynamicRef: '#item' }, $defs: { item: { $dynamicAnchor: 'item', not: {} } } },
    Small: small,
    Filter: { $recursiveAnchor: true, required: ['op'], properties: { of: { $recursiveRef: '#' } } },
  };
  const paths = {
    '/numbers': posting(pageOf(ref('Small'))),
    '/texts': posting({ $id: 'https://example.com/texts', ...pageOf({ type: 'string' }) }),
    '/filter': posting(ref('Filter')),
  };
  await expectOutcomes({ openAPI: inline({ openapi: '3.1.0', paths, components: { schemas } }) }, [
    ['200', 'POST /numbers', [1]],
    ['400 body[0]', 'POST /numbers', ['a']],
    ['200', 'POST /texts', ['a']],
    ['400 body[0]', 'POST /texts', [1]],
    ['200', 'POST /filter', { op: 1, of: { op: 1 } }],
    ['400 body.of.op', 'POST /filter', { op: 1, of: {} }],
  ]);
});

test('a request may match any of the operations that share its method and path', async () => {
  const by = (name: string, schema: object) => ({ get: { parameters: [{ name, in: 'path', schema }] } });
  const paths = {
    '/a/{id}': by('id', small),
    '/a/{word}': by('word', { enum: ['x'] }),
    '/c?do=find&n={number}': by('number', small),
    '/c?do=list': { get: {} },
    '/b#share': posting({ required: ['link'] }),
    '/b': posting({ required: ['name'] }),
  };
  await expectOutcomes({ openAPI: inline({ openapi: '3.0.3', paths }) }, [
    ['200', 'GET /a/1'],
    ['200', 'GET /a/x'],
    ['400 path.id', 'GET /a/y'],
    ['200', 'GET /c?do=find&n=1'],
    ['400 query.n', 'GET /c?do=find&n=10'],
    ['200', 'GET /c?do=list'],
    ['200', 'POST /b', { link: 1 }],
    ['200', 'POST /b', { name: 1 }],
    ['400 body.name', 'POST /b', {}],
  ]);
});

const faulty = {
  openapi: '3.1.0',
  paths: {
    '/{any}': { get: {}, post: posting({}).post, delete: {} },
    '/external': { ...posting({ $ref: 'other.yaml' }), get: {} },
    '/negated': posting({ not: ref('Holder') }),
    '/circle': posting(ref('Circle')),
    '/item': { $ref: 'item.yaml' },
    '/operation': { post: { $ref: '#/nothing' } },
    '/parameter': { post: { parameters: [{ name: 'a', in: 'nowhere' }] } },
    '/sound': posting(ref('Small')),
  },
  components: {
    schemas: {
      Small: small,
      Holder: { properties: { a: ref('Small'), self: ref('Holder'), b: { type: 'text' } } },
      Circle: { anyOf: [ref('Small'), ref('Circle')] },
      Unused: { $id: 7 },
    },
  },
};
const CLOSED = ['external', 'negated', 'circle', 'item', 'operation', 'parameter'].map(
  (name) => `POST /${name}`,
);

test('an operation that cannot be checked closes only itself', async () => {
  await expectOutcomes({ openAPI: inline(faulty) }, [
    ...CLOSED.map((line) => ['500', line, {}]),
    ['500', 'DELETE /item'],
    ['200', 'GET /external'],
    ['200', 'POST /sound', '1'],
    ['400 body', 'POST /sound', '10'],
  ]);
});

test('a proxy that does not know of closed operations refuses them too', async () => {
  const compiled = compileValidationPolicy({ openAPI: inline(faulty) });
  const config = JSON.parse(JSON.stringify(compiled, (key, value) => (key === 'closed' ? undefined : value)));
  const id = 'ValidationPolicy/default/p';
  const backend = await testing.startBackend();
  const { url } = await testing.startGateway([
    testing.backend('app', backend.port),
    { type: 'policy', id, kind: 'ValidationPolicy', config },
    testing.httpRoute('app', [testing.rule()], { policies: [id] }),
  ]);
  for (const line of CLOSED) {
    for (const headers of [{}, { 'closed-operation': '1' }]) {
      expect((await testing.send(url, { method: 'POST', path: line.slice(5), headers })).status).toBe(400);
    }
  }
  expect(backend.requests).toEqual([]);
});

test('large YAML reads as small YAML does, up to a limit', () => {
  const compile = (text: string) =>
    compileValidationPolicy(
      { jsonSchema: { configMapRef: {} } },
      { configMapBytes: () => gzipSync(text, { level: 1 }) },
    );
  const text = 'x: &x {maximum: 9223372036854775807}\n<<: *x\nenum: [2020-01-01, yes, 0x10, 1.5, ~]\n';
  const large = compile(`${text}title: ${'a'.repeat(3 * 2 ** 20)}`);
  expect(large).toEqual(compile(text));
  expect(large.jsonSchema.schemas[0].maximum).toBe('9223372036854775807');
  expect(() => compile(`title: ${'a'.repeat(16 * 2 ** 20)}`)).toThrow(/over 16 MiB/);
  expect(() => compile(`x: [${'ab,'.repeat(1_000_000)}]`)).toThrow(/1000000 entries/);
});
