import { once } from 'node:events';
import { request } from 'node:http';
import { connect } from 'node:http2';
import { brotliCompressSync, gzipSync } from 'node:zlib';
import { expect, onTestFinished, test } from 'vitest';
import { bodyBudget } from '../../dataplane/memory/budget.ts';
import { CHUNKED, inline, JSON_TYPE, startValidated } from './gateway.testing.ts';

const jsonSchema = inline({
  type: 'object',
  required: ['id'],
  additionalProperties: false,
  properties: { id: { type: 'integer' }, items: { items: { properties: { sku: { pattern: '^[A-Z]+$' } } } } },
});

test('limits the size of a declared or a chunked body', async () => {
  const { outcome, count } = await startValidated({ maxBodySize: '1Ki' });
  for (const headers of [{}, CHUNKED]) {
    expect(await outcome('POST /', 'x'.repeat(1024), headers)).toBe('200');
    expect(await outcome('POST /', 'x'.repeat(1025), headers)).toBe('413');
  }
  expect([await count('passed'), await count('refused')]).toEqual([2, 2]);
});

test('holds a chunked body that only calls itself gRPC', async () => {
  const { url, backend } = await startValidated({ maxBodySize: 10 });
  const headers = { ...CHUNKED, 'content-type': 'application/grpc', expect: '100-continue' };
  const sent = request(url, { method: 'POST', headers, agent: false });
  await once(sent, 'continue');
  sent.write('x'.repeat(10));
  const [reply] = await once(sent.end('y'), 'response');
  expect([reply.resume().statusCode, backend.requests]).toEqual([413, []]);
});

test('cuts off a gRPC stream, which it cannot hold', async () => {
  let received = '';
  const { url } = await startValidated(
    { maxBodySize: 10 },
    { handler: (incoming) => incoming.on('data', (chunk) => (received += chunk)) },
  );
  const session = connect(url);
  onTestFinished(() => session.destroy());
  const stream = session.request({ ':method': 'POST', 'content-type': 'application/grpc' });
  stream.write('x'.repeat(10));
  await expect.poll(() => received).toBe('x'.repeat(10));
  const [head] = await once(stream.end('y'), 'response');
  expect([head['grpc-status'], received]).toEqual(['8', 'x'.repeat(10)]);
});

test('admits only the listed media types', async () => {
  const { outcome } = await startValidated({ contentTypes: ['application/JSON', 'image/*'] });
  const typed = (type) => outcome('POST /', 'x', type === undefined ? {} : { 'content-type': type });
  for (const type of ['Application/Json; charset=utf-8', 'image/png']) expect(await typed(type)).toBe('200');
  for (const type of [undefined, 'application/jsonp', 'image/png, text/html', ['image/png', 'text/html']]) {
    expect(await typed(type)).toBe('415 header.content-type');
  }
  expect(await outcome('GET /')).toBe('200');
  expect(await outcome('POST /', '', CHUNKED)).toBe('200');
});

test('names each field at fault, and forwards a valid body byte for byte', async () => {
  const { send: post, outcome } = await startValidated({ jsonSchema });
  expect((await post('POST /', { items: [{ sku: 'A' }, { sku: 'b' }], 'x.y': 1 })).json).toMatchObject({
    status: 400,
    code: 'validation_failed',
    errors: [
      { field: 'body.id', message: 'is required' },
      { field: 'body.items[1].sku', message: 'must match ^[A-Z]+$' },
      { field: 'body["x.y"]', message: 'is not allowed' },
    ],
  });
  const body = ' {"id": 9007199254740993}\n';
  expect((await post('PUT /', body, { 'content-type': 'application/a+json', ...CHUNKED })).json.body).toBe(
    body,
  );
  expect(await outcome('GET /')).toBe('200');
  expect(await outcome('GET /', {})).toBe('400 body.id');
  expect(await outcome('POST /')).toBe('400 body');
});

test('refuses a body that the backend could read in another way', async () => {
  const { outcome } = await startValidated({ jsonSchema });
  const good = '{"id":1}';
  expect(await outcome('POST /', '{"id":"x","id":1}')).toBe('400 body.id');
  expect(await outcome('POST /', Buffer.from(good, 'utf16le'))).toBe('400 body');
  expect(await outcome('POST /', '['.repeat(100_000))).toMatch(/^400 body\[0\]/);
  for (const headers of [
    { 'content-type': 'text/plain' },
    { 'content-type': 'application/json; charset=utf-7' },
    { 'content-type': ['application/json', 'application/x-www-form-urlencoded'] },
    { ...JSON_TYPE, content_type: 'application/xml' },
    { ...JSON_TYPE, 'content-encoding': 'compress' },
    { ...JSON_TYPE, content_encoding: 'br' },
  ]) {
    expect(await outcome('POST /', good, headers)).toMatch(/^415 header/);
  }
});

test('checks a compressed body, and forwards what it checked', async () => {
  const { send: post, outcome } = await startValidated({ jsonSchema });
  const gzip = { ...JSON_TYPE, 'content-encoding': 'gzip' };
  for (const framing of [{}, CHUNKED]) {
    const headers = { ...JSON_TYPE, ...framing, 'content-encoding': 'br' };
    const { json: seen } = await post('POST /', brotliCompressSync('{"id":1}'), headers);
    expect([seen.body, seen.headers['content-encoding']]).toEqual(['{"id":1}', undefined]);
  }
  expect(await outcome('POST /', gzipSync('{}'), gzip)).toBe('400 body.id');
  expect(await outcome('POST /', '{"id":1}', gzip)).toBe('400 body');
  expect(await outcome('POST /', gzipSync(Buffer.alloc(8e6, ' ')), gzip)).toBe('413');
});

test('works over HTTP/2, and with Expect: 100-continue', async () => {
  const { url, backend } = await startValidated({ jsonSchema });
  const session = connect(url);
  onTestFinished(() => session.destroy());
  const post = async (body) =>
    (await once(session.request({ ':method': 'POST', ...JSON_TYPE }).end(body), 'response'))[0][':status'];
  expect([await post('{}'), await post('{"id":1}')]).toEqual([400, 200]);
  const held = request(url, {
    method: 'POST',
    agent: false,
    headers: { ...JSON_TYPE, expect: '100-continue' },
  });
  held.on('continue', () => held.end('{"id":2}'));
  expect((await once(held, 'response'))[0].statusCode).toBe(200);
  expect(backend.requests.map(({ body }) => body)).toEqual(['{"id":1}', '{"id":2}']);
});

test('answers 503 while buffers are full, and frees them when a client leaves', async () => {
  const { url, send: post } = await startValidated({ jsonSchema });
  const { maxBytes } = bodyBudget;
  onTestFinished(() => void (bodyBudget.maxBytes = maxBytes));
  bodyBudget.maxBytes = 1000;
  const slow = request(url, { method: 'POST', agent: false, headers: JSON_TYPE }).on('error', () => {});
  slow.write(' '.repeat(900));
  await expect.poll(() => bodyBudget.usedBytes, { timeout: 20_000 }).toBe(900);
  const body = '{"id":1}'.padEnd(200);
  for (const framing of [{}, CHUNKED]) {
    const { json } = await post('POST /', body, { ...JSON_TYPE, ...framing });
    expect(json).toMatchObject({ status: 503, code: 'buffers_full' });
  }
  expect((await post('POST /', gzipSync(body), { ...JSON_TYPE, 'content-encoding': 'gzip' })).status).toBe(
    503,
  );
  slow.destroy();
  await expect.poll(() => bodyBudget.usedBytes, { timeout: 20_000 }).toBe(0);
  expect((await post('POST /', body)).status).toBe(200);
  await expect.poll(() => bodyBudget.usedBytes, { timeout: 20_000 }).toBe(0);
});

test('shadow lets everything through unchanged, and reports it', async () => {
  const { send: post, count, logs } = await startValidated({ jsonSchema, maxBodySize: 100, shadow: true });
  const large = 'x'.repeat(5000);
  const requests = [
    ['{"id":1}', JSON_TYPE],
    ['{"id":"private"}', JSON_TYPE],
    [large, JSON_TYPE],
    [large, { ...JSON_TYPE, ...CHUNKED }],
    ['a', {}],
  ];
  for (const [body, headers] of requests) expect((await post('POST /', body, headers)).json.body).toBe(body);
  expect([await count('passed'), await count('shadow_refused'), await count('refused')]).toEqual([1, 4, 0]);
  const reports = logs.filter(({ msg }) => /would have refused/.test(msg));
  expect(reports.map(({ status }) => status)).toEqual([400, 413, 413, 415]);
  expect(reports[0]).toMatchObject({
    policy: 'ValidationPolicy/default/p',
    code: 'validation_failed',
    fields: ['body.id'],
  });
  expect(JSON.stringify(logs)).not.toContain('private');
});
