import Stripe from 'stripe';
import { expect, test } from 'vitest';
import { ADDITIONS, Capabilities } from '../../common/config/capabilities.ts';
import { compileValidationPolicy } from '../../controller/features/validation/policy.ts';
import { FORM, inline, posting, startValidated } from './gateway.testing.ts';

const text = { type: 'string', maxLength: 20 };
const integer = { type: 'integer' };
const list = (items) => ({ type: 'array', items });
const object = (properties, required = []) => ({ type: 'object', properties, required });
const unsettable = (schema) => ({ anyOf: [schema, { type: 'string', enum: [''] }] });
const deep = { style: 'deepObject', explode: true };
const metadata = unsettable({ type: 'object', additionalProperties: text });

/** As Stripe's description has it: whatever may be structured is a deepObject, lists too. */
function stripeBody(type, properties, required = []) {
  const nested = Object.keys(properties).filter((name) =>
    /object|array/.test(JSON.stringify(properties[name])),
  );
  const schema = { ...object(properties, required), additionalProperties: false };
  const encoding = Object.fromEntries(nested.map((name) => [name, deep]));
  return { requestBody: { content: { [type]: { schema, encoding } } } };
}

test("passes what Stripe's client sends, and still checks it", async () => {
  const parameters = [
    { name: 'created', in: 'query', ...deep, schema: { anyOf: [object({ gte: integer }), integer] } },
    { name: 'expand', in: 'query', ...deep, schema: list(text) },
  ];
  const item = object({ price: text, quantity: integer, tax_rates: unsettable(list(text)) }, ['price']);
  const subscription = {
    items: list(item),
    expand: list(text),
    metadata,
    trial_end: { anyOf: [{ enum: ['now'] }, integer] },
  };
  const file = {
    file: { type: 'string' },
    purpose: text,
    expand: list(text),
    file_link_data: object({ create: { type: 'boolean' }, metadata }, ['create']),
  };
  const paths = {
    '/v1/customers': { get: { parameters, ...stripeBody(FORM, {}) } },
    '/v1/subscriptions': { post: stripeBody(FORM, subscription) },
    '/v1/files': { post: stripeBody('multipart/form-data', file, ['file']) },
  };
  const { url, backend } = await startValidated({ openAPI: inline({ openapi: '3.0.0', paths }) });
  let refusal;
  const httpClient = Stripe.createFetchHttpClient(async (target, init) => {
    const { pathname, search } = new URL(target);
    const reply = await fetch(new URL(pathname + search, url), init);
    refusal = (await reply.clone().json()).errors;
    return reply;
  });
  const { customers, subscriptions, files } = new Stripe('sk_test_x', { httpClient, telemetry: false });
  const faults = (call) => call.then(() => refusal?.map(({ field }) => field).join() ?? '');
  const upload = (file_link_data) =>
    files.create({
      purpose: 'x',
      expand: ['links'],
      file: { data: Buffer.from([255]), name: 'Q3; "final".pdf' },
      file_link_data,
    });
  const items = Array.from({ length: 12 }, (_, quantity) => ({ price: '5', quantity, tax_rates: ['a'] }));
  const calls = [
    [() => customers.list({ created: 5, expand: ['a', 'b'] }), ''],
    [() => customers.list({ created: { gte: 5 } }), ''],
    [() => subscriptions.create({ items, metadata: { 0: '7' }, trial_end: 'now' }), ''],
    [
      () => subscriptions.create({ items: [{ price: 'a', tax_rates: '' }], metadata: null, trial_end: 5 }),
      '',
    ],
    [() => upload({ create: true, metadata: { a: '1' } }), ''],
    [() => customers.list({ created: 'x' }), 'query.created'],
    [() => customers.list({ expand: ['a', 'x'.repeat(21)] }), 'query.expand[1]'],
    [
      () => subscriptions.create({ items: [{ price: 'a' }, { quantity: 'x' }] }),
      'body.items[1].price,body.items[1].quantity',
    ],
    [() => subscriptions.create({ metadata: 'x' }), 'body.metadata'],
    [() => subscriptions.create({ other: { a: 1 } }), 'body["other[a]"]'],
    [() => upload({ create: 'maybe' }), 'body.file_link_data.create'],
  ];
  for (const [call, expected] of calls) expect(await faults(call()), String(call)).toBe(expected);
  expect(backend.requests).toHaveLength(5);
});

test('refuses brackets that backends read in different ways', async () => {
  const { post } = await posting(
    stripeBody(FORM, { a: list(integer), b: { anyOf: [object({}), integer] } }).requestBody.content,
  );
  for (const body of ['a[1]=2&a[0]=1', 'a[]=1&a[]=2', 'a=1&a=2', 'b=1', 'b[c][]=1']) {
    expect(await post(FORM, body), body).toBe('200');
  }
  for (const body of [
    'a[1]=1',
    'a[00]=1',
    'a[0]=1&a[0]=2',
    'a[0]=1&a[]=2',
    'a=1&a[0]=2',
    'a[][c]=1',
    'a[0]x=1',
    'b=1&b[c]=1',
  ]) {
    expect(await post(FORM, body), body).toMatch(/^400 body\.[ab]/);
  }
});

test('reads the objects of a list in a form as JSON', async () => {
  const { post } = await posting({ [FORM]: { schema: object({ a: list(object({ n: integer })) }) } });
  for (const body of ['a={"n":1}', 'a={"n":2}&a={"n":1}', 'a=[{"n":2},{"n":1}]']) {
    expect(await post(FORM, body), body).toBe('200');
    expect(await post(FORM, body.replace('1', 'true')), body).toMatch(/^400 body\.a\[\d\]\.n$/);
  }
});

test('a lenient policy takes what FastAPI takes, and keeps the bounds', async () => {
  const properties = {
    subscribe: { type: 'boolean' },
    age: { anyOf: [{ type: 'integer', maximum: 120 }, { type: 'null' }] },
    email: { type: 'string', format: 'email' },
    at: { type: 'string', format: 'date-time' },
    tags: list(integer),
  };
  const schema = object({ ...properties, id: integer }, ['id']);
  const parameters = Object.entries(properties).map(([name, each]) => ({ name, in: 'query', schema: each }));
  const content = { [FORM]: { schema }, 'multipart/form-data': { schema }, 'application/json': { schema } };
  const openAPI = inline({
    openapi: '3.1.0',
    paths: { '/': { get: { parameters }, post: { requestBody: { content } } } },
  });
  const [strict, lenient] = [
    await startValidated({ openAPI }),
    await startValidated({ openAPI, lenient: true }),
  ];
  async function statuses({ send }, fields) {
    const data = new FormData();
    for (const pair of new URLSearchParams(`id=1&${fields}`)) data.append(...pair);
    const multipart = new Response(data);
    const replies = [
      await send(`GET /?${fields}`),
      await send('POST /', `id=1&${fields}`, { 'content-type': FORM }),
      await send('POST /', await multipart.text(), Object.fromEntries(multipart.headers)),
    ];
    return replies.map(({ status }) => status).join();
  }
  for (const fields of [
    'subscribe=on',
    'subscribe=True',
    'subscribe=0',
    'age=',
    'age=007',
    'age=%2B5.0',
    'at=2024-01-31T10:00',
    'tags[]=1',
  ]) {
    expect([await statuses(strict, fields), await statuses(lenient, fields)], fields).toEqual([
      '400,400,400',
      '200,200,200',
    ]);
  }
  for (const fields of [
    'subscribe=maybe',
    'age=0121',
    'age=1_000',
    'age=5.5',
    'age=1&age=2',
    'at=2024-02-31',
    'tags[]=x',
  ]) {
    expect(await statuses(lenient, fields), fields).toBe('400,400,400');
  }
  expect(await statuses(lenient, 'email=')).toBe('400,200,200');
  expect(await lenient.outcome('POST /', 'id=', { 'content-type': FORM })).toBe('400 body.id');
  expect(await strict.outcome('POST /', { id: '5', subscribe: 1 })).toBe('400 body.id body.subscribe');
  expect(await lenient.outcome('POST /', { id: '5', subscribe: 1 })).toBe('200');
  expect(await lenient.outcome('POST /', { id: '5', age: '121' })).toBe('400 body.age');
});

test.each([{ lenient: true }, { uncheckedContentTypes: ['image/*'] }])(
  '%j closes an older proxy',
  (option) => {
    const config = compileValidationPolicy({ openAPI: inline({ openapi: '3.1.0', paths: {} }), ...option });
    const kindFor = (named) =>
      new Capabilities(named).restrict({ type: 'policy', id: 'p', kind: 'ValidationPolicy', config })[0].kind;
    expect([kindFor([]), kindFor(ADDITIONS)]).toEqual(['Broken', 'ValidationPolicy']);
  },
);
