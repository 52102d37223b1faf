import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import zlib from 'node:zlib';
import { describe, expect, it, onTestFinished } from 'vitest';
import { encoders } from '../../dataplane/features/transform/compression/encoder.ts';
import { startBackend } from '../../dataplane/testing/index.ts';
import { policy } from '../testing/manifests.ts';
import { bytesOf, stalledAt, startOrigin, startSite } from './testing/site.ts';

describe('compression', () => {
  const TEXT = 'sluice '.repeat(1000);
  const PLAIN = { 'content-type': 'text/plain' };
  const GZIP = { 'accept-encoding': 'gzip' };
  const DECODERS = {
    gzip: zlib.createGunzip,
    br: zlib.createBrotliDecompress,
    zstd: zlib.createZstdDecompress,
  };

  it.each(Object.keys(DECODERS))(
    'encodes with %s, also from the cache, and corrects the validators',
    async (coding) => {
      const origin = await startOrigin(TEXT, {
        ...PLAIN,
        etag: '"a"',
        'repr-digest': 'sha-256=:YQ==:',
        'cache-control': 'max-age=60',
      });
      const { open, get } = await startSite(origin.port, { compression: {} }, [
        policy('CachePolicy', 'shop', {}),
      ]);
      for (const _ of ['miss', 'hit']) {
        const reply = await open('/', { 'accept-encoding': coding });
        expect(reply.headers).toMatchObject({
          'content-encoding': coding,
          etag: `"a-sluice-${coding}"`,
          vary: 'Accept-Encoding',
        });
        expect(reply.headers['repr-digest']).toBeUndefined();
        expect(String(await bytesOf(reply.pipe(DECODERS[coding]())))).toBe(TEXT);
      }
      for (const etag of [`"a-sluice-${coding}"`, 'W/"a"']) {
        const reply = await get('/', { 'accept-encoding': coding, 'if-none-match': etag });
        expect(reply).toMatchObject({ status: 304, headers: { etag } });
      }
      expect((await get('/', { 'if-none-match': `"a-sluice-${coding}"` })).status).toBe(200);
      expect(await get()).toMatchObject({ text: TEXT, headers: { etag: '"a"', vary: 'Accept-Encoding' } });
      expect(origin.requests).toHaveLength(1);
    },
  );

  it.each(['"1"', 'W/"1"', '1'])('a write with the tag that was read for %s succeeds once', async (first) => {
    let etag = first;
    const origin = await startBackend(({ method, headers }, response) => {
      if ((headers['if-match'] ?? etag) !== etag) return response.writeHead(412).end();
      if (method === 'PUT') etag = '"2"';
      response.writeHead(200, 'Fine', { ...PLAIN, etag }).end(TEXT);
    });
    const { open, post } = await startSite(origin.port, { compression: {} });
    const read = await open('/', GZIP);
    expect(read).toMatchObject({ statusMessage: 'Fine', headers: { 'content-encoding': 'gzip' } });
    const write = async () => (await post('/', '{}', { 'if-match': read.headers.etag }, 'PUT')).status;
    expect([await write(), await write()]).toEqual([200, 412]);
  });

  it('a write on a rule with no compression gives the backend its own tag', async () => {
    const origin = await startOrigin();
    const { post } = await startSite(origin.port, { grpcWeb: {} });
    await post('/', '{}', { 'if-match': '"a-sluice-br", "b-sluice-gzip"' }, 'PUT');
    expect(origin.requests[0].headers['if-match']).toBe('"a", "b"');
  });

  it('does not let a range resume a compressed download', async () => {
    const origin = await startOrigin(TEXT, PLAIN);
    const { get } = await startSite(origin.port, { compression: {} });
    const conditions = { 'if-match': '"a-sluice-gzip"', 'if-range': '"a-sluice-gzip"' };
    await get('/', { ...GZIP, ...conditions, range: 'bytes=9-' });
    expect(origin.requests[0].headers).toMatchObject(conditions);
  });

  it("follows the client's weights, then the policy's order", async () => {
    const { get } = await startSite((await startOrigin(TEXT, PLAIN)).port, {
      compression: { algorithms: ['Brotli', 'Gzip'] },
    });
    const choices = {
      'gzip, br, zstd': 'br',
      'br;q=0.5, gzip': 'gzip',
      '*, br;q=0': 'gzip',
      zstd: undefined,
      'gzip;q=0': undefined,
      'gzip;q=0.1, identity': undefined,
    };
    for (const [accepted, coding] of Object.entries(choices))
      expect((await get('/', { 'accept-encoding': accepted })).headers['content-encoding'], accepted).toBe(
        coding,
      );
  });

  it('leaves alone what it should', async () => {
    const origin = await startOrigin();
    const { get } = await startSite(origin.port, { compression: {} });
    for (const reply of [
      { body: 'short' },
      { status: 206 },
      { headers: { 'content-type': 'image/png' } },
      { headers: { 'content-type': 'text/event-stream' } },
      { headers: { ...PLAIN, 'cache-control': 'no-transform' } },
      { headers: { ...PLAIN, 'content-encoding': 'br' } },
    ]) {
      Object.assign(origin, { status: 200, headers: PLAIN, body: TEXT }, reply);
      expect((await get('/', GZIP)).text).toBe(origin.body);
    }
  });

  it.each(Object.keys(DECODERS))('holds no part of a live stream back with %s', async (coding) => {
    let stream;
    const { port } = await startBackend((_request, response) =>
      (stream = response.writeHead(200, PLAIN)).flushHeaders(),
    );
    const reply = await (await startSite(port, { compression: {} })).open('/', { 'accept-encoding': coding });
    const decoded = reply.pipe(DECODERS[coding]());
    for (const part of ['one', 'two']) {
      stream.write(part);
      expect(String(await once(decoded, 'data'))).toBe(part);
    }
  });

  it('sends replies as they are while every encoder is busy, and frees one when its client leaves', async () => {
    const { port } = await startBackend((_request, response) => response.writeHead(200, PLAIN).write(TEXT));
    const { open } = await startSite(port, { compression: {} });
    const { max } = encoders;
    onTestFinished(() => void (encoders.max = max));
    await expect.poll(() => encoders.active).toBe(0);
    encoders.max = 1;
    const replies = [await open('/', GZIP), await open('/', GZIP)];
    expect(replies.map(({ headers }) => headers['content-encoding'])).toEqual(['gzip', undefined]);
    replies[0].destroy();
    await expect.poll(() => encoders.active).toBe(0);
  });

  it('holds the backend back while the client does not read', async () => {
    const block = randomBytes(1024 * 1024);
    const total = 48;
    let written = 0;
    const { port } = await startBackend(async (_request, response) => {
      response.writeHead(200, PLAIN);
      for (; written < total; written++) if (!response.write(block)) await once(response, 'drain');
      response.end();
    });
    const reply = await (await startSite(port, { compression: {} })).open('/', { 'accept-encoding': 'zstd' });
    expect(await stalledAt(() => written)).toBeLessThan(total);
    let length = 0;
    for await (const chunk of reply.pipe(DECODERS.zstd())) length += chunk.length;
    expect(length).toBe(total * block.length);
  });

  it('breaks off when the backend does', async () => {
    const { port } = await startBackend((_request, response) =>
      response.writeHead(200, PLAIN).write(TEXT, () => response.destroy()),
    );
    await expect((await startSite(port, { compression: {} })).get('/', GZIP)).rejects.toThrow(
      /aborted|hang up|ECONNRESET/,
    );
  });
});

describe('pathRegex', () => {
  async function rewriting(pattern, replacement) {
    const { get } = await startSite((await startBackend()).port, { pathRegex: { pattern, replacement } });
    return async (path) => {
      const { json } = await get(path);
      return json.url ?? json.code;
    };
  }

  it('replaces the first match, normalises the result, and keeps the query', async () => {
    const rewrite = await rewriting('^/users/(?P<id>[^/]+)/(x)?(.*)$', '/v2/$2/$3/${id}');
    expect(await rewrite('/users/a%20b/orders?q=1')).toBe('/v2/orders/a%20b?q=1');
    expect(await rewrite('/other')).toBe('/other');
  });

  it('lets no group climb out, however it is cut or spelt', async () => {
    const rewrite = await rewriting('^/files/get(.*)$', '/public/$1');
    expect(await rewrite('/files/getx/y')).toBe('/public/x/y');
    for (const path of ['..', '../admin', '%2e%2E/admin', '..%2Fadmin', '..%5cadmin', '..;/admin'])
      expect(await rewrite(`/files/get${path}`), path).toBe('invalid_path');
    expect(await (await rewriting('^/(.)(.*)$', '/public/$1$2$2/x'))('/%20')).toBe('/public/%2020/x');
    expect(await (await rewriting('^/(.).*-(.*)$', '/public/$1$2$1$2/x'))('/%20-2e')).toBe('invalid_path');
  });

  it('finishes on a pattern that would hang a backtracking engine', async () => {
    const path = `/${'a'.repeat(2000)}!`;
    expect(await (await rewriting('^/(a+)+$', '/b'))(path)).toBe(path);
  });
});

describe('deprecation', () => {
  const notice = {
    since: '2020-01-01T01:00:00+01:00',
    link: 'https://example.com/why',
    successor: '/v2',
    goneAfterSunset: true,
  };

  it("adds its headers beside the backend's links", async () => {
    const origin = await startOrigin('', { link: '</next>; rel="next"', sunset: 'soon' });
    const { get } = await startSite(origin.port, {
      deprecation: { ...notice, sunset: '2999-01-01T00:00:00Z' },
    });
    expect((await get()).headers).toMatchObject({
      deprecation: '@1577836800',
      sunset: 'Tue, 01 Jan 2999 00:00:00 GMT',
      link: '</next>; rel="next", <https://example.com/why>; rel="deprecation", </v2>; rel="successor-version"',
    });
  });

  it('answers 410 after the sunset only if asked', async () => {
    const origin = await startOrigin();
    const past = { ...notice, sunset: '2021-01-01T00:00:00Z' };
    const gone = await (await startSite(origin.port, { deprecation: past })).get();
    expect(gone).toMatchObject({ status: 410, headers: { deprecation: '@1577836800' } });
    expect(origin.requests).toEqual([]);
    expect(
      (await (await startSite(origin.port, { deprecation: { ...past, goneAfterSunset: false } })).get())
        .status,
    ).toBe(200);
  });
});
