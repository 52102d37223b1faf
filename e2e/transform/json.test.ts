import { createHash } from 'node:crypto';
import { brotliCompressSync, gunzipSync, gzipSync, zstdCompressSync } from 'node:zlib';
import { describe, expect, it, onTestFinished } from 'vitest';
import { bodyBudget } from '../../dataplane/memory/budget.ts';
import { freePort, startBackend } from '../../dataplane/testing/index.ts';
import { startScripted } from '../../dataplane/transport/testing/rig.ts';
import { dial, head } from '../../dataplane/transport/testing/wire.ts';
import { policy } from '../testing/manifests.ts';
import { bytesOf, JSON_TYPE, startOrigin, startSite } from './testing/site.ts';

const PLAIN = '{"id":9007199254740993,"card":"4111111111111111"}';
const MASKED = '{"id":9007199254740993,"card":"************1111"}';
const ADMIN = { 'x-role': 'admin' };

async function masking(
  headers = JSON_TYPE,
  spec = {},
  objects = [],
  when = "request.headers['x-role'] != 'admin'",
) {
  const origin = await startOrigin(PLAIN, headers);
  const response = { json: { mask: [{ path: 'card', keepLast: 4, when }] } };
  return { origin, ...(await startSite(origin.port, { response, ...spec }, objects)) };
}

describe('masking', () => {
  it('spares only a caller for whom the condition is false, and masks on an error', async () => {
    const { get } = await masking();
    expect((await get('/', ADMIN)).text).toBe(PLAIN);
    expect((await get('/', { 'x-role': 'guest' })).text).toBe(MASKED);
    expect((await get()).text).toBe(MASKED);
  });

  it('sees through compression, +json types, escaped keys and error statuses', async () => {
    const { get, origin } = await masking();
    for (const [coding, compress] of Object.entries({
      gzip: gzipSync,
      br: brotliCompressSync,
      zstd: zstdCompressSync,
    })) {
      origin.headers = { 'content-type': 'Application/HAL+JSON; charset=UTF-8', 'content-encoding': coding };
      origin.body = compress(PLAIN);
      const { text, headers } = await get('/', { 'accept-encoding': coding });
      expect([text, headers['content-encoding']]).toEqual([MASKED, undefined]);
    }
    Object.assign(origin, { status: 409, headers: JSON_TYPE, body: '[{"c\\u0061rd":4111111111111111}]' });
    expect(await get()).toMatchObject({ status: 409, json: [{ card: '************1111' }] });
  });

  it('asks the backend for the whole reply as JSON, whatever the caller asked for', async () => {
    const { get, origin } = await masking();
    const dodges = { range: 'bytes=30-', 'if-range': '"a"', 'if-none-match': '"a"', 'if-match': '"a"' };
    expect((await get('/', { ...dodges, accept: 'text/csv', 'accept-encoding': 'compress' })).text).toBe(
      MASKED,
    );
    const { headers } = origin.requests[0];
    expect(headers).toMatchObject({ accept: 'application/json', 'accept-encoding': 'identity' });
    expect(Object.keys(dodges).filter((name) => name in headers)).toEqual([]);
    await get('/', { accept: 'text/csv, application/vnd.shop.v2+json' });
    expect(origin.requests[1].headers.accept).toBe('application/vnd.shop.v2+json');
  });

  it('tells nothing of the original bytes, not even to HEAD', async () => {
    const telling = {
      etag: '"a"',
      'content-digest': 'sha-256=:YQ==:',
      'last-modified': new Date(0).toUTCString(),
      'accept-ranges': 'bytes',
    };
    const { get } = await masking({ ...JSON_TYPE, ...telling });
    const [whole, head] = [await get(), await get('/', {}, 'HEAD')];
    for (const { headers } of [whole, head])
      expect(Object.keys(telling).filter((name) => name in headers)).toEqual([]);
    expect([head.status, head.headers['content-length']]).toEqual([200, undefined]);
    expect((await get('/', ADMIN)).headers).toMatchObject(telling);
  });

  it('refuses an upgrade', async () => {
    const { get, origin } = await masking();
    const upgrade = {
      connection: 'upgrade',
      upgrade: 'websocket',
      'sec-websocket-version': '13',
      'sec-websocket-key': 'dGhlIHNhbXBsZSBub25jZQ==',
    };
    expect((await get('/', upgrade)).json.code).toBe('upgrade_refused');
    expect(origin.requests).toEqual([]);
  });

  it('sends no reply that it cannot inspect, and gives its buffers back', async () => {
    const { get, origin } = await masking(JSON_TYPE, { maxBodySize: '1Ki' });
    const large = `{"card":"4111","a":"${'a'.repeat(2000)}"}`;
    for (const reply of [
      { body: '{"card":"4111","c\\u0061rd":"4111"}' },
      { body: PLAIN.slice(0, -1) },
      { body: `${PLAIN}\n${PLAIN}` },
      { body: `${'['.repeat(65)}${PLAIN}${']'.repeat(65)}` },
      { body: large },
      { body: gzipSync(large), headers: { ...JSON_TYPE, 'content-encoding': 'gzip' } },
      { headers: { ...JSON_TYPE, 'content-encoding': 'compress' } },
      { headers: { 'content-type': 'application/json; charset=utf-16' } },
      { headers: { 'content-type': 'text/plain' } },
      { headers: {} },
      { status: 206 },
    ]) {
      Object.assign(origin, { status: 200, headers: JSON_TYPE, body: PLAIN }, reply);
      const { status, json } = await get();
      expect([status, json.code]).toEqual([502, 'unreadable_reply']);
      expect(json.detail).not.toContain('4111');
    }
    await expect.poll(() => bodyBudget.usedBytes).toBe(0);
  });

  it('answers 503 when the buffers are full, and 502 when the reply breaks off', async () => {
    const broken = await startBackend((_request, response) => {
      response.writeHead(200, JSON_TYPE).write(PLAIN.slice(0, -1), () => response.destroy());
    });
    const site = await startSite(broken.port, { response: { json: { remove: ['card'] } } });
    expect((await site.get()).json.code).toBe('backend_reset');

    const { get } = await masking();
    const { maxBytes } = bodyBudget;
    onTestFinished(() => void (bodyBudget.maxBytes = maxBytes));
    bodyBudget.maxBytes = 10;
    expect((await get()).json.code).toBe('buffers_full');
  });

  it("keeps a redirect's or an error's head without its page, and the gateway's own problems whole", async () => {
    const { get, origin } = await masking({ 'content-type': 'text/html', location: '/next' });
    origin.status = 302;
    expect(await get()).toMatchObject({ status: 302, text: '', headers: { location: '/next' } });
    const down = await startSite(await freePort(), { response: { json: { keep: ['id'] } } });
    expect((await down.get()).json.code).toBe('backend_unreachable');
  });

  it.each([[['admin', 'guest', 'admin']], [['guest', 'admin', 'guest']]])(
    'gives each of %s their own view of one cached reply',
    async (roles) => {
      const shared = {
        ...JSON_TYPE,
        'cache-control': 'public, max-age=60, s-maxage=600',
        'cdn-cache-control': 'max-age=600',
        etag: '"a"',
      };
      const { get, origin } = await masking(shared, {}, [policy('CachePolicy', 'shop', {})]);
      for (const role of roles) {
        const { text, headers } = await get('/', { 'x-role': role });
        expect(text).toBe(role === 'admin' ? PLAIN : MASKED);
        expect([headers['cache-control'], headers['cdn-cache-control']]).toEqual([
          'private, max-age=60',
          undefined,
        ]);
      }
      expect((await get('/', { range: 'bytes=30-', 'if-none-match': '"a"' })).text).toBe(MASKED);
      const crowd = await Promise.all([...roles, ...roles].map((role) => get('/other', { 'x-role': role })));
      expect(crowd.map(({ text }) => text)).toEqual(
        [...roles, ...roles].map((role) => (role === 'admin' ? PLAIN : MASKED)),
      );
      expect(origin.requests.map(({ url }) => url)).toEqual(['/', '/other']);
    },
  );

  it("masks by an authenticated caller's scopes, over a cache", async () => {
    const consumer = (name, scopes) => ({
      kind: 'Consumer',
      metadata: { name, labels: { app: 'shop' } },
      spec: { scopes, apiKeys: [{ sha256: createHash('sha256').update(name).digest('hex') }] },
    });
    const authentication = [{ name: 'key', apiKey: { consumerSelector: { matchLabels: { app: 'shop' } } } }];
    const objects = [
      consumer('billing', ['cards']),
      consumer('support', []),
      policy('AuthPolicy', 'shop', { authentication }),
      policy('CachePolicy', 'shop', {}),
    ];
    const { get, origin } = await masking(
      { ...JSON_TYPE, 'cache-control': 'public, max-age=60' },
      {},
      objects,
      "!('cards' in identity.scopes)",
    );
    expect((await get('/', { 'x-api-key': 'billing' })).text).toBe(PLAIN);
    expect((await get('/', { 'x-api-key': 'support' })).text).toBe(MASKED);
    expect(origin.requests).toHaveLength(1);
  });

  it('compresses what it has masked, and leaves a reply that is the same for all shareable', async () => {
    const { open } = await masking(
      { ...JSON_TYPE, 'cache-control': 'public' },
      { compression: { minSize: 1 } },
      [],
      'true',
    );
    const reply = await open('/', { 'accept-encoding': 'gzip' });
    expect(gunzipSync(await bytesOf(reply)).toString()).toBe(MASKED);
    expect(reply.headers['cache-control']).toBe('public');
  });
});

it('lets other types pass a policy that hides nothing', async () => {
  const origin = await startOrigin('{"a":1}');
  const json = { rename: [{ path: 'a', to: 'b' }], set: [{ path: 'meta.path', value: 'request.path' }] };
  const { get } = await startSite(origin.port, { response: { json } });
  expect((await get('/x')).text).toBe('{"b":1,"meta":{"path":"/x"}}');
  origin.headers = { 'content-type': 'text/plain' };
  expect((await get()).text).toBe('{"a":1}');
});

describe('request edits', () => {
  async function editing() {
    const echo = await startBackend();
    const set = [
      { path: 'tenant', value: "request.headers['x-tenant']" },
      { path: 'trusted', value: 'true', when: "request.headers['x-role'] == 'admin'" },
    ];
    const site = await startSite(echo.port, {
      request: { json: { remove: ['isAdmin'], set } },
      maxBodySize: 256,
    });
    return {
      ...site,
      echo,
      post: (body, headers) => site.post('/', body, { 'x-tenant': 'a"b', ...headers }),
    };
  }

  it('drop the trailers that hold a hash of the body as it was sent', async () => {
    const backend = await startScripted(() => {});
    const { port } = await startSite(backend.port, { request: { json: { remove: ['a'] } } });
    const trailers = 'Content-MD5: x\r\nContent-Digest: x\r\nX-Kept: x\r\n\r\n';
    const fields = ['Content-Type: application/json', 'Transfer-Encoding: chunked'];
    (await dial(port)).send(`${head('POST /', ...fields)}7\r\n{"a":1}\r\n0\r\n${trailers}`);
    await expect.poll(() => backend.wires[0]?.text ?? '').toContain('x-kept');
    expect(backend.wires[0].text).toContain('{}\r\n0\r\nx-kept: x\r\n\r\n');
  });

  it('leave no spelling of a field that a backend would read', async () => {
    const { post } = await editing();
    const body = '{"n":1.10,"ISADMIN":1,"i\\u017fAdmin":1,"Tenant":"x","trusted":true}';
    const expected = '{"n":1.10,"tenant":"a\\"b"}';
    expect((await post(body)).json).toMatchObject({
      body: expected,
      headers: { 'content-length': `${expected.length}` },
    });
    expect((await post(body, { 'transfer-encoding': 'chunked' })).json.body).toBe(expected);
    const { json } = await post(gzipSync(body), {
      'content-encoding': 'gzip',
      'content-digest': 'sha-256=:YQ==:',
    });
    expect([json.body, json.headers['content-encoding'], json.headers['content-digest']]).toEqual([
      expected,
      undefined,
      undefined,
    ]);
    expect(JSON.parse((await post('{}', ADMIN)).json.body).trusted).toBe(true);
  });

  it('forward what they read, even when there was nothing to edit', async () => {
    const { post } = await startSite((await startBackend()).port, { request: { json: { remove: ['a'] } } });
    const { json } = await post('/', gzipSync('{"b": 1}'), { 'content-encoding': 'gzip' });
    expect([json.body, json.headers['content-encoding']]).toEqual(['{"b": 1}', undefined]);
  });

  it('refuse what they cannot edit', async () => {
    const site = await editing();
    const large = `{"a":"${'a'.repeat(300)}"}`;
    const replies = [
      await site.post('{"a":1,"a":2}'),
      await site.post('"text"'),
      await site.post(''),
      await site.post('isAdmin=1', { 'content-type': 'application/x-www-form-urlencoded' }),
      await site.post(large),
      await site.post(gzipSync(large), { 'content-encoding': 'gzip' }),
      await site.post(`[${'{},'.repeat(60)}{}]`),
      await site.get('/', {}, 'POST'),
    ];
    expect(replies.map(({ status }) => status)).toEqual([400, 400, 400, 415, 413, 413, 413, 500]);
    expect(site.echo.requests).toEqual([]);
  });

  it('do not get in the way of a request with no body', async () => {
    expect((await (await editing()).get()).status).toBe(200);
  });
});
