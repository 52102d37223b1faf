import { expect, test } from 'vitest';
import { inline, startValidated } from './gateway.testing.ts';

const integer = { type: 'integer', maximum: 100 };
const list = { type: 'array', items: integer, minItems: 2 };
const point = { type: 'object', required: ['x', 'y'], properties: { x: integer, y: integer } };

function start(paths: object, rest: object = {}) {
  return startValidated({ openAPI: inline({ openapi: '3.0.3', paths, ...rest }) });
}

function taking(content: object, rest: object = {}) {
  return start({ '/': { post: { requestBody: { required: true, content } } } }, rest);
}

test('finds operations under the base paths of the servers', async () => {
  const id = { parameters: [{ name: 'id', in: 'path', required: true, schema: integer }] };
  const { outcome, send } = await start(
    {
      '/orders/{id}': { ...id, get: {}, delete: {} },
      '/orders/latest': { get: {} },
      '/orders/{id}:cancel': { ...id, post: {} },
      '/health': { servers: [{ url: '/' }], get: {} },
    },
    {
      servers: [
        {
          url: 'https://{host}/api/{v}/',
          variables: { host: { default: 'a' }, v: { default: 'v1', enum: ['v2'] } },
        },
      ],
    },
  );
  for (const [line, expected] of Object.entries({
    'GET /api/v1/orders/7': '200',
    'HEAD /api/v2/orders/7': '200',
    'GET /api/v1/orders/latest': '200',
    'POST /api/v1/orders/7:cancel': '200',
    'POST /api/v1/orders/x%3Acancel': '400 path.id',
    'GET /api/v1/orders/x': '400 path.id',
    'GET /api/v1/orders/%ff': '400 path',
    'GET /health': '200',
    'GET /orders/7': '404',
    'GET /api/v1/orders/': '404',
    'GET /api/v1/orders/7/x': '404',
  })) {
    expect(await outcome(line), line).toBe(expected);
  }
  const { status, headers } = await send('PUT /api/v1/orders/7');
  expect([status, headers.allow]).toEqual([405, 'GET, DELETE']);
});

test('reads parameters in every style', async () => {
  // Each is valid as written, and invalid with 999 in place of 7.
  const cases = [
    ['path', 'simple', false, list, '1,7'],
    ['path', 'simple', false, point, 'x,1,y,7'],
    ['path', 'simple', true, point, 'x=1,y=7'],
    ['path', 'label', false, integer, '.7'],
    ['path', 'label', false, list, '.1,7'],
    ['path', 'label', true, list, '.1.7'],
    ['path', 'label', true, point, '.x=1.y=7'],
    ['path', 'matrix', false, integer, ';p=7'],
    ['path', 'matrix', false, point, ';p=x,1,y,7'],
    ['path', 'matrix', true, list, ';p=1;p=7'],
    ['path', 'matrix', true, point, ';x=1;y=7'],
    ['query', 'form', true, list, 'p=1&p=7'],
    ['query', 'form', true, point, 'x=1&y=7'],
    ['query', 'form', true, { type: 'object', additionalProperties: integer }, 'a=7'],
    ['query', 'form', false, list, 'p=1%2C7'],
    ['query', 'form', false, point, 'p=x,1,y,7'],
    ['query', 'spaceDelimited', false, list, 'p=1%207'],
    ['query', 'pipeDelimited', false, list, 'p=1%7C7'],
    ['query', 'deepObject', true, point, 'p[x]=1&p%5By%5D=7'],
    [
      'query',
      'deepObject',
      true,
      { properties: { a: { properties: { b: list } } } },
      'p[a][b][]=1&p[a][b][]=7',
    ],
    ['query', 'json', false, point, `p=${encodeURIComponent('{"x":1,"y":')}7}`],
    ['header', 'simple', false, list, '1, 7'],
    ['header', 'simple', true, point, 'x=1,y=7'],
    ['cookie', 'form', true, integer, 'other=%; p=7'],
    ['cookie', 'form', false, list, 'p=1,7'],
  ];
  const paths = cases.map(([place, style, explode, schema], index) => {
    const form =
      style === 'json' ? { content: { 'application/json': { schema } } } : { style, explode, schema };
    const parameters = [{ name: 'p', in: place, required: true, ...form }];
    return [place === 'path' ? `/${index}/{p}` : `/${index}`, { get: { parameters } }];
  });
  const { outcome } = await start(Object.fromEntries(paths));
  for (const [index, [place, , , , good]] of cases.entries()) {
    const get = (text: string) => {
      const suffix = { path: `/${text}`, query: `?${text}` }[place] ?? '';
      return outcome(
        `GET /${index}${suffix}`,
        undefined,
        { header: { p: text }, cookie: { cookie: text } }[place],
      );
    };
    expect(await get(good), good).toBe('200');
    expect(await get(good.replace(/7(}?)$/, '999$1')), good).toMatch(new RegExp(`^400 ${place}\\.p\\S*$`));
    expect(await outcome(`GET /${index}`), good).toBe(place === 'path' ? '404' : `400 ${place}.p`);
  }
});

test('refuses parameters that a backend could read in another way', async () => {
  const parameters = [
    { name: 'limit', in: 'query', schema: integer },
    { name: 'page[size]', in: 'query', schema: integer },
    { name: 'ref', in: 'query', schema: { oneOf: [integer, { type: 'string', minLength: 3 }] } },
    { name: 'X-Count', in: 'header', schema: integer },
  ];
  const { outcome } = await start({ '/': { get: { parameters } } });
  for (const query of ['limit=5&other=a&other=b', 'page[size]=1&page[other]=x', 'ref=5', 'ref=999']) {
    expect(await outcome(`GET /?${query}`), query).toBe('200');
  }
  for (const query of [
    'limit=1&limit=2',
    'limit=1&%6cimit=2',
    'limit[]=999',
    'LIMIT=999',
    '+limit=999',
    'a=1;limit=999',

    'limit=0x10',
    'limit=1e1',
    'limit=',
    'limit=%',
    'page[size][]=999',
    '_method=DELETE',
    'a&'.repeat(1001),
  ]) {
    expect(await outcome(`GET /?${query}`), query).toMatch(/^400 query/);
  }
  for (const headers of [
    { 'x-count': ['1', '2'] },
    { x_count: '1' },
    { 'x-http-method-override': 'DELETE' },
  ]) {
    expect(await outcome('GET /', undefined, headers)).toMatch(/^400 header/);
  }
  expect(await outcome('GET /', { limit: 999 })).toBe('400 body');
});

test('3.0: follows $ref, and honours nullable and readOnly', async () => {
  const $ref = '#/components/schemas/Order';
  const Order = {
    type: 'object',
    required: ['id', 'note'],
    properties: {
      id: { ...integer, readOnly: true },
      note: { type: 'string', nullable: true },
      parent: { $ref },
    },
  };
  const { outcome } = await taking(
    { 'application/json': { schema: { $ref } } },
    { components: { schemas: { Order } } },
  );
  expect(await outcome('POST /', { note: null, parent: { note: 'a' } })).toBe('200');
  expect(await outcome('POST /', { note: 1, parent: { note: '', parent: null } })).toBe(
    '400 body.note body.parent.parent',
  );
  expect(await outcome('POST /')).toBe('400 body');
  expect(await outcome('POST /', 'a', { 'content-type': 'text/plain' })).toBe('415 header.content-type');
});

test('3.1, in YAML: keywords beside $ref count, nullable does not, and all faults come together', async () => {
  const { outcome } = await startValidated({
    openAPI: {
      inline: `
openapi: 3.1.0
paths:
  /: {$ref: '#/components/pathItems/root'}
components:
  schemas: {Name: {type: [string, 'null']}}
  parameters: {dry: {name: dry, in: query, schema: {type: boolean}}}
  pathItems:
    root:
      post:
        parameters: [$ref: '#/components/parameters/dry']
        requestBody:
          content:
            application/json:
              schema:
                properties:
                  a: {$ref: '#/components/schemas/Name', maxLength: 1}
                  b: {type: string, nullable: true}`,
    },
  });
  expect(await outcome('POST /?dry=true', { a: null })).toBe('200');
  expect(await outcome('POST /')).toBe('200');
  expect(await outcome('POST /?dry=yes', { a: 'ab', b: null })).toBe('400 query.dry body.a body.b');
});

test('checks forms and text, streams opaque bytes, and refuses what it cannot check', async () => {
  const file = { type: 'string', format: 'binary', maxLength: 4 };
  const schema = { type: 'object', required: ['n'], properties: { n: integer, list, point, file } };
  const { outcome } = await taking({
    'application/x-www-form-urlencoded': { schema, encoding: { list: { style: 'pipeDelimited' } } },
    'multipart/form-data': { schema },
    'application/cbor': { schema },
    'text/plain': { schema: { type: 'string', maxLength: 2 } },
    'image/*': { schema: { type: 'string', format: 'binary' } },
  });
  const post = (type: string, body) => outcome('POST /', body, { 'content-type': type });
  const form = (body: string) => post('application/x-www-form-urlencoded', body);
  expect(await form('n=1&list=1|2&point={"x":1,"y":2}')).toBe('200');
  expect(await form('list=1|999')).toBe('400 body.n body.list[1]');
  expect(await form('n=1&n=2')).toBe('400 body.n');
  expect(await form('n=1&_method=PUT')).toBe('400 body._method');

  const multipart = async (fields, edit = (text: string) => text) => {
    const data = new FormData();
    for (const [name, value] of fields) data.append(name, value);
    const encoded = new Response(data);
    const text = Buffer.from(await encoded.arrayBuffer()).toString('latin1');
    return post(encoded.headers.get('content-type'), Buffer.from(edit(text), 'latin1'));
  };
  const blob = (size: number) => new Blob([Buffer.alloc(size, 0xff)]);
  const n = ['n', '1'];
  expect(
    await multipart([n, ['list', '1'], ['list', '2'], ['point', '{"x":1,"y":2}'], ['file', blob(4)]]),
  ).toBe('200');
  expect(
    await multipart([
      ['n', 'x'],
      ['file', blob(5)],
    ]),
  ).toBe('400 body.n body.file');
  expect(await multipart([n, n])).toBe('400 body.n');
  for (const edit of [
    (text) => text + text,
    (text) => text.replaceAll('\r\n', '\n'),
    (text) => text.replace('"n"', '"n"; name*=utf-8\'\'m'),
    (text) => text.replace('"n"', '"n"\r\nContent-Transfer-Encoding: base64'),
  ]) {
    expect(await multipart([n], edit)).toBe('400 body');
  }

  expect([await post('text/plain', 'ab'), await post('text/plain', 'abc')]).toEqual(['200', '400 body']);
  expect(await post('image/png', 'x'.repeat(2e6))).toBe('200');
  expect(await post('application/cbor', '{"n":999}')).toBe('415 header.content-type');
});
