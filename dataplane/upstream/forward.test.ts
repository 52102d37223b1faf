import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import type { IncomingMessage, ServerResponse } from 'node:http';
import { describe, expect, test } from 'vitest';
import { call, open, readAll, writeUntilBlocked } from '../transport/testing/client.ts';
import { echo, rigFor, type Version } from '../transport/testing/rig.ts';

const MIB = 1024 * 1024;
const VERSIONS: Version[] = ['http1', 'http2'];

describe.each(VERSIONS.flatMap((from) => VERSIONS.map((to) => [from, to])))('%s to %s', (from, to) => {
  test('fields pass, with one request ID, separate cookies and the backend known to response steps', async () => {
    const rig = await rigFor(
      to,
      (_, response) => {
        response.writeHead(201, { 'set-cookie': ['a=1', 'b=2'], 'x-request-id': 'theirs' }).end('made');
      },
      {
        before(exchange) {
          exchange.requestId = 'ours';
          exchange.onResponse((headers, { endpoint, attempts }) =>
            headers.push('x-via', `${endpoint} ${attempts}`),
          );
        },
      },
    );
    const reply = await call(from, rig.port, { path: '/a%2Fb?c', headers: { cookie: ['x=1', 'y=2'] } });
    expect(reply).toMatchObject({ status: 201, text: 'made' });
    expect(reply.headers).toMatchObject({
      'set-cookie': ['a=1', 'b=2'],
      'x-request-id': 'ours',
      'x-via': `127.0.0.1:${rig.upstream.port} 1`,
    });
    const { url, rawHeaders, headers } = rig.upstream.seen[0]!;
    expect(url).toBe('/a%2Fb?c');
    expect(rawHeaders).toContain('x=1; y=2');
    expect(headers.host ?? headers[':authority']).toBe(`127.0.0.1:${rig.port}`);
    expect(rig.finished).toMatchObject([{ status: 201, bytesSent: 4, backend: 'app', failure: undefined }]);
    expect(rig.backend.pick()!.active).toBe(0);
  });

  test('large bodies cross intact, side by side, and connections are used again', async () => {
    const rig = await rigFor(to, echo);
    for (let round = 0; round < 2; round++) {
      const same = [3 * MIB, MIB + 1, 5000, 1].map(async (size, i) => {
        const body = randomBytes(size);
        const headers = i % 2 === 0 ? { 'content-length': size } : {};
        return (await call(from, rig.port, { body, headers })).bytes.equals(body);
      });
      expect(await Promise.all(same)).toEqual([true, true, true, true]);
    }
    expect(rig.upstream.connections).toBeLessThanOrEqual(to === 'http1' ? 4 : 1);
  });

  test('heads of 60 KiB pass both ways, and larger ones are refused', async () => {
    const half = (kib: number) => 'a'.repeat(kib * 512);
    const rig = await rigFor(to, (request, response) => {
      const value = half(Number(request.url!.slice(1)));
      response.writeHead(200, { 'x-a': value, 'x-b': value }).end();
    });
    const send = (kib: number, path: string) =>
      call(from, rig.port, { path, headers: { cookie: half(kib), 'x-b': half(kib) } });
    expect((await send(60, '/60')).headers['x-a']).toBe(half(60));
    expect(await send(66, '/1')).toMatchObject({ status: 431, code: 'head_too_large' });
    expect(await send(1, '/66')).toMatchObject({ status: 502, code: 'bad_backend_reply' });
  });

  test('HEAD, 204 and 304 have no body', async () => {
    const rig = await rigFor(to, (request, response) => {
      const status = Number(request.url!.slice(1));
      response.writeHead(status, status === 200 ? { 'content-length': 5 } : {}).end();
    });
    const reply = await call(from, rig.port, { method: 'HEAD', path: '/200' });
    expect([reply.headers['content-length'], reply.text]).toEqual(['5', '']);
    for (const status of [204, 304]) {
      const { headers, ...rest } = await call(from, rig.port, { path: `/${status}` });
      expect(rest).toMatchObject({ status, text: '' });
      expect(headers['content-length'] ?? headers['transfer-encoding']).toBeUndefined();
    }
    expect(rig.upstream.connections).toBe(1);
  });

  test('both bodies flow as they come, with the head of the reply first', async () => {
    const rig = await rigFor(to, (request, response) => {
      response.flushHeaders();
      request.pipe(response);
    });
    const { upload, reply } = open(from, rig.port);
    const { body } = await reply;
    for (const word of ['one', 'two']) {
      upload.write(word);
      expect(String(await once(body, 'data'))).toBe(word);
    }
    upload.end();
    await once(body, 'end');
  });

  test('trailers pass both ways, except those that could stand in for a checked field', async () => {
    const rig = await rigFor(
      to,
      async (request, response) => {
        await readAll(request);
        response.write('a');
        response.addTrailers({ 'x-sum': 'down' });
        response.end();
      },
      { before: (exchange) => exchange.forbidTrailers(['x-user-id']) },
    );
    const trailers = {
      'x-sum': 'up',
      authorization: 'a',
      x_user_id: 'a',
      'x-forwarded-for': 'a',
      'x-tenant': 'b',
    };
    const reply = await call(from, rig.port, { body: 'a', headers: { 'x-tenant': 'a' }, trailers });
    expect(rig.upstream.seen[0]!.rawTrailers).toEqual(['x-sum', 'up']);
    expect(reply.trailers['x-sum']).toBe('down');
  });

  test("the backend's 100 and 103 are relayed, and so is its refusal to continue", async () => {
    const rig = await rigFor(to, echo);
    rig.upstream.server.on('checkContinue', (request: IncomingMessage, response: ServerResponse) => {
      if (request.url === '/no') return response.writeHead(403).end();
      response.writeEarlyHints({ link: '</a.css>; rel=preload' });
      response.writeContinue();
      request.pipe(response);
    });
    const headers = { expect: '100-continue', 'content-length': 2 };
    const refused = open(from, rig.port, { path: '/no', headers });
    expect((await refused.reply).status).toBe(403);
    expect(refused.seen.interim).toEqual([]);

    const { upload, reply, seen } = open(from, rig.port, { headers });
    await expect
      .poll(() => seen.interim)
      .toEqual([{ status: 103, link: '</a.css>; rel=preload' }, { status: 100 }]);
    upload.end('hi');
    expect(String(await readAll((await reply).body))).toBe('hi');
  });

  test('a reply that comes during the upload is delivered', async () => {
    const rig = await rigFor(to, (_, response) => response.writeHead(413).end('enough'));
    const { upload, reply } = open(from, rig.port);
    upload.write(Buffer.alloc(4 * MIB));
    const { status, body } = await reply;
    expect([status, String(await once(body, 'data'))]).toEqual([413, 'enough']);
  });

  test('a slow reader holds the writer back, in both directions', async () => {
    const arrived = Promise.withResolvers<[IncomingMessage, ServerResponse]>();
    const rig = await rigFor(to, (request, response) => arrived.resolve([request, response]));
    const { upload, reply } = open(from, rig.port);
    const [request, response] = await arrived.promise;
    const [up, down] = await Promise.all([
      writeUntilBlocked(upload, 128 * MIB),
      writeUntilBlocked(response, 128 * MIB),
    ]);
    expect(Math.max(up, down)).toBeLessThan(48 * MIB);

    const downloaded = readAll((await reply).body);
    upload.end();
    expect(await readAll(request)).toHaveProperty('length', up);
    response.end();
    expect(await downloaded).toHaveProperty('length', down);
  });

  test('a client that leaves cancels the request, whose body never looks whole', async () => {
    let closed = false;
    const rig = await rigFor(to, (request, response) => {
      request.resume();
      response.on('close', () => (closed = true));
    });
    const { upload, cancel } = open(from, rig.port);
    upload.write('a');
    await expect.poll(() => rig.handled[0]?.bytesReceived === 1 && rig.upstream.seen.length).toBe(1);
    cancel();
    await expect.poll(() => closed).toBe(true);
    expect(rig.finished).toMatchObject([{ failure: 'client_closed', body: { complete: false } }]);
    expect(rig.backend.pick()!.active).toBe(0);
  });

  test('a reply that breaks off never looks whole', async () => {
    const arrived = Promise.withResolvers<ServerResponse>();
    const rig = await rigFor(to, (_, response) => (response.write('a'), arrived.resolve(response)));
    const { upload, reply } = open(from, rig.port, { method: 'GET' });
    upload.end();
    const { body } = await reply;
    const failed = once(body.resume(), 'error');
    (await arrived.promise).destroy();
    await failed;
    expect(rig.finished).toMatchObject([{ status: 200, failure: 'backend_reset' }]);
  });

  test('a body over the limit gets 413, before it is sent if its length is stated', async () => {
    const rig = await rigFor(to, async (request, response) => response.end(await readAll(request)), {
      limits: { requestBodyBytes: 10 },
    });
    const body = 'a'.repeat(11);
    expect((await call(from, rig.port, { body, headers: { 'content-length': 11 } })).code).toBe(
      'body_too_large',
    );
    expect(rig.handled).toEqual([]);
    expect((await call(from, rig.port, { body })).status).toBe(413);
    expect((await call(from, rig.port, { body: body.slice(1) })).status).toBe(200);
  });

  test('a buffered body can be read twice and is then forwarded', async () => {
    const read: unknown[] = [];
    const rig = await rigFor(to, echo, {
      before: async (exchange) =>
        read.push(String(await exchange.bufferBody(5)), String(await exchange.bufferBody(5))),
    });
    const { upload, reply, seen } = open(from, rig.port, { headers: { expect: '100-continue' } });
    await expect.poll(() => seen.interim).toEqual([{ status: 100 }]);
    upload.end('hello');
    expect(String(await readAll((await reply).body))).toBe('hello');
    expect((await call(from, rig.port, { body: 'hello!' })).status).toBe(413);
    expect(read).toEqual(['hello', 'hello', 'undefined', 'undefined']);
    expect(rig.upstream.seen).toHaveLength(1);
  });
});

test.each(VERSIONS)(
  'over %s a stream outlives the idle timeout while it moves; silence gets 504',
  async (version) => {
    const rig = await rigFor(
      version,
      (request, response) => {
        if (request.url === '/silent') return;
        let left = 15;
        const timer = setInterval(
          () => (left-- > 0 ? response.write('.') : (clearInterval(timer), response.end())),
          80,
        );
      },
      { timeouts: { streamIdleMs: 500 } },
    );
    const [events, silent] = await Promise.all([
      call(version, rig.port),
      call(version, rig.port, { path: '/silent' }),
    ]);
    expect(events.text).toBe('.'.repeat(15));
    expect(silent).toMatchObject({ status: 504, code: 'stream_idle' });
  },
);

test('a response step that throws gives 500, not the reply that it was to edit', async () => {
  const rig = await rigFor('http1', (_, response) => response.end('private'), {
    before: (exchange) => exchange.onResponse(() => JSON.parse('{')),
  });
  expect(await call('http1', rig.port)).toMatchObject({ status: 500, code: 'internal_error' });
});

test.each(VERSIONS)(
  'over %s a handler that throws, or answers with no valid status, gives 500',
  async (version) => {
    const rig = await rigFor('http1', echo, {
      before: (exchange) => (exchange.target === '/throw' ? JSON.parse('{') : exchange.respond(999, [])),
    });
    for (const path of ['/throw', '/status'])
      expect((await call(version, rig.port, { path })).code).toBe('internal_error');
    expect(rig.upstream.seen).toEqual([]);
  },
);
