import { once } from 'node:events';
import grpc from '@grpc/grpc-js';
import { describe, expect, it, onTestFinished } from 'vitest';
import { freePort } from '../../dataplane/testing/index.ts';
import { policy, route } from '../testing/manifests.ts';
import { descriptorMap, ORDERS, startOrders, transcoding } from './testing/orders.ts';
import { bytesOf, stalledAt, startOrigin, startSite } from './testing/site.ts';

const LINES = { accept: 'application/x-ndjson' };

async function start({ watch = undefined, options = {}, spec = {}, objects = [] } = {}) {
  const orders = await startOrders(watch);
  const site = await startSite(orders.port, { ...transcoding(options), ...spec }, [descriptorMap(), objects]);
  return { ...site, calls: orders.calls };
}

function twoThenFail(call) {
  if (call.request.note !== 'at-once') for (const id of [1, 2]) call.write({ id });
  if (call.request.note) call.emit('error', { code: grpc.status.NOT_FOUND, details: 'gone' });
  else call.end();
}

describe('REST to gRPC', () => {
  it('fills the message from the path and the query, and answers in proto3 JSON', async () => {
    const { get, calls } = await start();
    const query = 'tags=a&tags=b&is_gift=true&state=1&buyer.cardNumber=4&placedAt=2030-01-02T03:04:05Z&id=7';
    expect((await get(`/v1/orders/9007199254740993?${query}`, { 'x-tenant': 'acme' })).json).toEqual({
      id: '9007199254740993',
      tags: ['a', 'b'],
      isGift: true,
      state: 'PAID',
      buyer: { cardNumber: '4' },
      placedAt: '2030-01-02T03:04:05Z',
    });
    expect(calls[0].metadata.get('x-tenant')).toEqual(['acme']);
  });

  it('serves each kind of binding', async () => {
    const { get, post } = await start();
    expect((await post('/v1/orders', '{"id":9007199254740993}')).json).toEqual({ id: '9007199254740993' });
    const patched = await post('/v1/orders/1/buyers/a%2Fb', { name: 'other', card_number: '4' }, {}, 'PATCH');
    expect(patched.json).toEqual({ id: '1', buyer: { name: 'a/b', cardNumber: '4' } });
    expect((await get('/v1/orders/1/tags?tags=x')).json).toEqual(['x']);
    expect((await get('/v1/orders/1/tags')).json).toEqual([]);
    expect((await get('/v1/files/a%20b/c%2Fd')).json).toEqual({ note: 'files/a b/c%2Fd' });
    expect((await get('/v1/orders/5:cancel', {}, 'POST')).json).toEqual({ id: '5' });
    expect((await get('/v1/notes/n', {}, 'REPORT')).json).toEqual({ note: 'n' });
    expect((await get('/v1/orders/latest')).json).toEqual({ note: 'latest' });
    expect(await get('/v1/orders/1', {}, 'HEAD')).toMatchObject({ status: 200, text: '' });
  });

  it('follows the options for names, defaults and unknown fields', async () => {
    const { post } = await start({
      options: { useProtoNames: true, emitDefaults: true, ignoreUnknownFields: true },
    });
    const { json } = await post('/v1/orders?x=1', { colour: 'red' });
    expect(json).toEqual({ id: '0', note: '', tags: [], is_gift: false, state: 'NEW' });
  });

  it('refuses a bad request, naming the field, before it reaches the backend', async () => {
    const { get, post, calls } = await start();
    const replies = [
      await get('/v1/orders/x'),
      await get('/v1/orders/1?colour=red'),
      await get('/v1/orders/1?note=a&note=b'),
      await get('/v1/files/%FF'),
      await post('/v1/orders', { isGift: true, is_gift: false }),
      await post('/v1/orders?note=a', {}),
      await post('/v1/orders/1/buyers/a?buyer.card_number=4', {}, {}, 'PATCH'),
      await post('/v1/orders/1:cancel', {}),
    ];
    expect(replies.map(({ status, json }) => `${status} ${json.errors[0].field}`)).toEqual(
      [
        'path.id',
        'query.colour',
        'query.note',
        'path.note',
        'body',
        'query.note',
        'query.buyer.card_number',
        'body',
      ].map((field) => `400 ${field}`),
    );
    expect((await post('/shop.Orders/Echo', '', { 'content-type': 'application/grpc' })).status).toBe(404);
    expect(await get('/v1/orders/1:cancel')).toMatchObject({ status: 405, headers: { allow: 'POST' } });
    expect((await post('/v1/import', {})).status).toBe(501);
    expect(calls).toEqual([]);
  });

  it('maps every gRPC status', async () => {
    const { get } = await start();
    const statuses = [];
    for (let code = 1; code <= 16; code++) statuses.push((await get(`/v1/orders/${code}?note=fail`)).status);
    expect(statuses).toEqual([
      499, 500, 400, 504, 404, 409, 403, 429, 400, 409, 400, 501, 500, 503, 500, 401,
    ]);
    expect((await get('/v1/orders/5?note=fail')).json).toMatchObject({
      code: 'grpc_not_found',
      detail: 'nö 100%',
    });
  });

  it('reports a backend that is down, slow, too verbose or not gRPC', async () => {
    const down = await startSite(await freePort(), transcoding(), [descriptorMap()]);
    expect((await down.get('/v1/orders/1')).json).toMatchObject({ status: 502, code: 'backend_unreachable' });
    const http1 = await startSite((await startOrigin()).port, transcoding(), [descriptorMap()]);
    expect((await http1.get('/v1/orders/1')).status).toBe(502);
    const hasty = route('shop', 'app', {
      matches: [{ path: { value: '/' } }],
      timeouts: { request: '50ms' },
    });
    expect((await (await start({ objects: [hasty] })).get('/v1/orders/1?note=hang')).status).toBe(504);
    const { get } = await start({ spec: { maxBodySize: 16 } });
    expect((await get(`/v1/orders/1?note=${'a'.repeat(32)}`)).json.code).toBe('unreadable_reply');
  });

  it('edits requests, and caches and masks replies, around the translation', async () => {
    const spec = {
      request: { json: { remove: ['isGift'] } },
      response: { json: { mask: [{ path: 'note' }] } },
    };
    const watch = (call) => call.write({ note: 'secret' }, () => call.end());
    const { get, post, calls } = await start({
      spec,
      watch,
      objects: [policy('CachePolicy', 'shop', { defaultTTL: '1m' })],
    });
    for (const _ of [1, 2]) expect((await get('/v1/orders/latest?id=1')).json).toEqual({ note: '****' });
    for (const _ of [1, 2])
      expect((await get('/v1/orders/1?note=a')).json).toEqual({ id: '1', note: '****' });
    expect(calls).toHaveLength(1);
    expect((await post('/v1/orders', { id: 1, is_gift: true })).json).toEqual({ id: '1' });
    expect((await get('/v1/watch', LINES)).json).toEqual([{ note: '****' }]);
  });

  it('streams as an array or as lines, and never passes a failed stream off as whole', async () => {
    const { get, open } = await start({ watch: twoThenFail });
    expect((await get('/v1/watch')).json).toEqual([{ id: '1' }, { id: '2' }]);
    expect((await get('/v1/watch?note=at-once')).status).toBe(404);
    await expect(get('/v1/watch?note=late')).rejects.toThrow(/aborted|hang up|ECONNRESET/);
    const lines = (await bytesOf(await open('/v1/watch?note=late', LINES))).toString().trim().split('\n');
    expect(lines.map((line) => JSON.parse(line))).toMatchObject([
      { result: { id: '1' } },
      { result: { id: '2' } },
      { error: { status: 404 } },
    ]);
    expect((await (await start()).get('/v1/watch')).json).toEqual([]);
  });

  it('sends each message as it comes, and cancels the call when the client leaves', async () => {
    const { open, calls } = await start({ watch: (call) => call.write({ id: 1 }) });
    const reply = await open('/v1/watch', LINES);
    expect(String(await once(reply, 'data'))).toBe('{"result":{"id":"1"}}\n');
    reply.destroy();
    await expect.poll(() => calls[0].cancelled).toBe(true);
  });

  it('holds the backend back while the client does not read', async () => {
    const total = 400;
    let written = 0;
    async function watch(call) {
      for (; written < total; written++)
        if (!call.write({ note: 'a'.repeat(100_000) })) await once(call, 'drain');
      call.end();
    }
    const reply = await (await start({ watch })).open('/v1/watch', LINES);
    expect(await stalledAt(() => written)).toBeLessThan(total);
    let length = 0;
    for await (const chunk of reply) length += chunk.length;
    expect(length).toBe(total * '{"result":{"note":""}}\n'.length + total * 100_000);
  });
});

describe('gRPC-Web', () => {
  function framed(message) {
    const payload = ORDERS.Echo.requestSerialize(message);
    return Buffer.concat([Buffer.from([0, 0, 0, 0, payload.length]), payload]);
  }

  function framesOf(bytes) {
    if (bytes.length === 0) return [];
    const end = 5 + bytes.readUInt32BE(1);
    const payload = bytes.subarray(5, end);
    return [
      bytes[0] === 0x80 ? payload.toString() : ORDERS.Echo.responseDeserialize(payload),
      ...framesOf(bytes.subarray(end)),
    ];
  }

  const BINARY = { 'content-type': 'application/grpc-web+proto' };
  const TEXT = { 'content-type': 'application/grpc-web-text' };

  it('carries messages and trailers in binary and in text, beside REST', async () => {
    const { open, get, post } = await start({ watch: twoThenFail, spec: { grpcWeb: {} } });
    const binary = await open('/shop.Orders/Echo', BINARY, framed({ note: 'hi' }));
    expect(binary.headers).toMatchObject(BINARY);
    expect(framesOf(await bytesOf(binary))).toEqual([
      { note: 'hi' },
      expect.stringContaining('grpc-status:0\r\n'),
    ]);

    const request = framed({ note: 'late' });
    const padded = request.toString('base64', 0, 4) + request.toString('base64', 4);
    const text = await open('/shop.Orders/Watch', TEXT, padded);
    expect(text.headers['content-type']).toBe('application/grpc-web-text+proto');
    const quads = (await bytesOf(text)).toString().match(/.{4}/g);
    expect(framesOf(Buffer.concat(quads.map((quad) => Buffer.from(quad, 'base64'))))).toEqual([
      { id: '1' },
      { id: '2' },
      expect.stringContaining('grpc-status:5\r\n'),
    ]);

    const failed = await open('/shop.Orders/Echo', BINARY, framed({ id: 7, note: 'fail' }));
    expect(failed.headers['grpc-status']).toBe('7');
    expect((await post('/shop.Orders/Echo', 'AA*A', TEXT)).headers['grpc-status']).toBe('3');
    expect((await get('/v1/orders/1')).json).toEqual({ id: '1' });
  });

  it('works on a GRPCRoute, whose native clients are left alone', async () => {
    const orders = await startOrders();
    const rules = [
      { matches: [{ method: { service: 'shop.Orders' } }], backendRefs: [{ name: 'app', port: 80 }] },
    ];
    const { open, port } = await startSite(
      orders.port,
      {
        grpcWeb: {},
        targetRefs: [{ group: 'gateway.networking.k8s.io', kind: 'GRPCRoute', name: 'orders' }],
      },
      [
        { ...route('shop', 'app'), spec: { parentRefs: [] } },
        { kind: 'GRPCRoute', metadata: { name: 'orders' }, spec: { parentRefs: [{ name: 'edge' }], rules } },
      ],
    );
    expect(framesOf(await bytesOf(await open('/shop.Orders/Echo', BINARY, framed({ id: 1 }))))[0]).toEqual({
      id: '1',
    });
    const client = new (grpc.makeGenericClientConstructor(ORDERS, 'Orders'))(
      `127.0.0.1:${port}`,
      grpc.credentials.createInsecure(),
      { 'grpc.enable_http_proxy': 0 },
    );
    onTestFinished(() => client.close());
    expect(
      await new Promise((resolve) => client.Echo({ id: 2 }, (error, reply) => resolve(error ?? reply))),
    ).toEqual({ id: '2' });
  });

  it('cannot be used to get around a mask', async () => {
    const { open } = await start({ spec: { grpcWeb: {}, response: { json: { mask: [{ path: 'note' }] } } } });
    expect((await open('/shop.Orders/Latest', BINARY, framed({}))).statusCode).toBe(502);
  });
});
