import { once } from 'node:events';
import { get as httpGet } from 'node:http';
import { connect } from 'node:http2';
import { describe, expect, onTestFinished, test } from 'vitest';
import { FRESH, stale, startSite } from './site.testing.ts';

const httpDate = (seconds) => new Date(Date.now() + seconds * 1000).toUTCString();
const MODIFIED = 'Sun, 06 Nov 1994 08:49:37 GMT';

describe('storing', () => {
  test('a miss relays early hints', async () => {
    const { origin, url } = await startSite();
    const link = '</a.css>; rel=preload';
    origin.handler = (_request, response, answer) => response.writeEarlyHints({ link }, answer);
    const hints = [];
    const sent = httpGet(`${url}/shop`, { agent: false }).on('information', (hint) => hints.push(hint));
    await (await once(sent, 'response'))[0].toArray();
    expect(hints).toMatchObject([{ statusCode: 103, headers: { link } }]);
  });

  test("a hit has the backend's reason phrase", async () => {
    const { origin, url } = await startSite();
    origin.handler = (_request, response) => response.writeHead(404, 'No such shoe', FRESH).end();
    for (const how of ['stored', 'hit']) {
      const [reply] = await once(httpGet(`${url}/shop`, { agent: false }), 'response');
      await reply.toArray();
      expect([reply.statusMessage, reply.headers['cache-status']]).toEqual([
        'No such shoe',
        expect.stringContaining(how),
      ]);
    }
  });

  test('a hit has the age, the status and a request ID of its own', async () => {
    const { get, metric } = await startSite({
      headers: { 'cache-control': 'max-age=600', age: '100', 'x-a': 'b' },
    });
    const [miss, hit] = [await get(), await get()];
    expect(miss.headers['cache-status']).toBe('sluice; fwd=uri-miss; fwd-status=200; stored');
    expect(hit.headers['cache-status']).toMatch(/^sluice; hit; ttl=4\d\d$/);
    expect(hit).toMatchObject({ text: '1', headers: { 'x-a': 'b', age: expect.stringMatching(/^1\d\d$/) } });
    expect(hit.headers['x-request-id']).not.toBe(miss.headers['x-request-id']);
    expect([await metric('requests_total', '"hit"'), await metric('requests_total', '"miss"')]).toEqual([
      1, 1,
    ]);
  });

  test.each([
    [true, 200, {}],
    [true, 404, {}],
    [true, 200, { 'cache-control': 'S-MAXAGE="60", max-age=0' }],
    [true, 200, { expires: httpDate(600) }],
    [true, 200, { 'cache-control': 'ext="a, no-store", max-age=60' }],
    [true, 302, FRESH],
    [false, 200, { ...FRESH, 'cdn-cache-control': 'no-store' }],
    [false, 200, { ...FRESH, 'cdn-cache-control': 'max-age=60;a=b, Private' }],
    [false, 200, { ...FRESH, 'cdn-cache-control': ['max-age=60', 'max-age=0'] }],
    [false, 200, { 'cdn-cache-control': 'max-age=60', 'set-cookie': 'a=b' }],
    [false, 200, { 'cache-control': 'no-store', 'cdn-cache-control': 'max-age=60, &' }],
    [false, 200, { 'cache-control': 'no-store', 'cdn-cache-control': '' }],
    [true, 200, { 'cache-control': 'no-store', 'cdn-cache-control': 'max-age=60, a="b, no-store"' }],
    [true, 200, { expires: '0', 'cdn-cache-control': 'no-store=?0' }],
    [false, 200, { ...FRESH, 'cdn-cache-control': 'no-store;' }],
    [false, 200, { ...FRESH, 'cdn-cache-control': 'private, a=(b c)' }],
    [false, 200, { 'cache-control': 'private', 'cdn-cache-control': 'stale-while-revalidate=60' }],
    [false, 302, {}],
    [false, 500, {}],
    [false, 400, FRESH],
    [false, 429, FRESH],
    [false, 200, { 'cache-control': 'max-age=0' }],
    [false, 200, { 'cache-control': 'max-age=soon' }],
    [false, 200, { 'cache-control': 'max-age=60, no-store' }],
    [false, 200, { 'cache-control': ['max-age=60', 'Private'] }],
    [false, 200, { 'cache-control': 'max-age=60, no-cache' }],
    [false, 200, { 'cache-control': 'public, max-age=60', 'set-cookie': 'a=b' }],
    [false, 200, { vary: 'accept, *' }],
    [false, 200, { expires: '3600' }],
    [false, 200, { ...FRESH, date: httpDate(-600) }],
    [false, 200, { ...FRESH, age: '60' }],
    [false, 200, { 'content-type': 'text/event-stream' }],
  ])('with a defaultTTL, reuse is %s for a %i with %j', async (reused, status, headers) => {
    const { origin, get } = await startSite({ headers, spec: { defaultTTL: '1m' } });
    origin.status = status;
    await get();
    expect(await get()).toMatchObject({ status, text: reused ? '1' : '2' });
  });

  test('with no defaultTTL, a reply that states no freshness is not reused', async () => {
    const { text } = await startSite({ headers: {} });
    expect([await text(), await text()]).toEqual(['1', '2']);
  });

  test('an entry goes stale as time passes', async () => {
    const { text } = await startSite({ headers: {}, spec: { defaultTTL: '200ms' } });
    await text();
    await expect.poll(text).toBe('2');
  });

  test('Vary keeps a variant for each value, and absent is not empty', async () => {
    const { get, text } = await startSite({ headers: { ...FRESH, vary: 'Accept-Language' } });
    const all = async () => [
      await text({ 'accept-language': 'de' }),
      await text({ 'accept-language': 'fr' }),
      await text({ 'accept-language': '' }),
      await text(),
    ];
    expect(await all()).toEqual(['1', '2', '3', '4']);
    expect(await all()).toEqual(['1', '2', '3', '4']);
    expect((await get({ 'accept-language': 'it' })).cache).toContain('fwd=vary-miss');
  });

  test('a reply that breaks off, or has trailers, is not stored', async () => {
    const { origin, get, text } = await startSite();
    origin.handler = (_, response) => response.writeHead(200, FRESH).write('half', () => response.destroy());
    await expect(get()).rejects.toThrow(/aborted|hang up/);
    origin.handler = (_, response) => {
      response.writeHead(200, FRESH).addTrailers({ 'x-sum': '1' });
      response.end('trailed');
    };
    expect(await text()).toBe('trailed');
    origin.handler = undefined;
    expect(await text()).toBe('3');
  });

  test('a large entry reaches HTTP/1.1 and HTTP/2 clients whole', async () => {
    const { origin, text, url } = await startSite({ spec: { maxEntrySize: '8Mi' } });
    const body = Array.from({ length: 500_000 }, (_, index) => index).join();
    origin.handler = (_, response) => response.writeHead(200, FRESH).end(body);
    expect([(await text()) === body, (await text()) === body]).toEqual([true, true]);
    const session = connect(url);
    onTestFinished(() => session.destroy());
    const chunks = await session.request({ ':path': '/shop' }).toArray();
    expect(Buffer.concat(chunks).toString() === body).toBe(true);
    expect(origin.requests).toHaveLength(1);
  });
});

describe('revalidation', () => {
  test("a 304 refreshes the entry, and the client's own condition is kept from the backend", async () => {
    const { origin, get } = await startSite({
      headers: stale('', { etag: '"a"', 'last-modified': MODIFIED, 'x-v': 'old' }),
    });
    await get();
    Object.assign(origin, { status: 304, headers: { ...FRESH, etag: '"a"', 'x-v': 'new' } });
    const expected = { status: 200, text: '1', headers: { 'x-v': 'new' } };
    expect(await get({ 'if-none-match': '"b"' })).toMatchObject({
      ...expected,
      cache: 'fwd=stale; fwd-status=304',
    });
    expect(origin.requests[1].headers).toMatchObject({
      'if-none-match': '"a"',
      'if-modified-since': MODIFIED,
    });
    expect(await get()).toMatchObject({ ...expected, cache: 'hit' });
  });

  test('a cookie on a 304 goes to its own client alone', async () => {
    const { origin, get } = await startSite({ headers: stale('', { etag: '"a"' }) });
    await get();
    Object.assign(origin, { status: 304, headers: { ...FRESH, 'set-cookie': 'id=1' } });
    expect(await get()).toMatchObject({ text: '1', headers: { 'set-cookie': ['id=1'] } });
    Object.assign(origin, { status: 200, headers: FRESH });
    const next = await get();
    expect([next.text, next.headers['set-cookie']]).toEqual(['3', undefined]);
  });

  test('a 304 about another entity leads to a whole fetch', async () => {
    const { origin, text } = await startSite({ headers: stale('', { etag: '"a"' }) });
    await text();
    origin.handler = ({ headers }, response, answer) =>
      headers['if-none-match'] ? response.writeHead(304, { etag: '"b"' }).end() : answer();
    expect(await text()).toBe('3');
  });

  test("the cache answers a client's conditions, on a miss too", async () => {
    const { origin, get } = await startSite({
      headers: { ...FRESH, etag: '"a,1"', 'last-modified': MODIFIED },
    });
    const status = async (headers) => (await get(headers)).status;
    expect(await status({ 'if-none-match': '"a,1"' })).toBe(304);
    expect(await status({ 'if-none-match': '"x", W/"a,1"' })).toBe(304);
    expect(await status({ 'if-none-match': '*' })).toBe(304);
    expect(await status({ 'if-modified-since': MODIFIED })).toBe(304);
    expect(await status({ 'if-modified-since': 'Sunday, 06-Nov-94 08:49:37 GMT' })).toBe(304);
    expect(await status({ 'if-modified-since': 'Sun Nov  6 08:49:36 1994' })).toBe(200);
    expect(await status({ 'if-none-match': '"x"', 'if-modified-since': MODIFIED })).toBe(200);
    expect(origin.requests).toHaveLength(1);
    expect((await get({ 'if-match': '"x"' })).cache).toBe('fwd=bypass');
  });
});

describe('HEAD and Range', () => {
  test('a HEAD is answered from a GET, and never the reverse', async () => {
    const { get } = await startSite();
    await get({}, '/shop', { method: 'HEAD' });
    expect((await get()).text).toBe('2');
    expect(await get({}, '/shop', { method: 'HEAD' })).toMatchObject({
      cache: 'hit',
      text: '',
      headers: { 'content-length': '1' },
    });
  });

  test('a HEAD that shows a change removes the entry', async () => {
    const { origin, get, text } = await startSite({ headers: { ...FRESH, etag: '"a"' } });
    await get();
    origin.headers = { ...FRESH, etag: '"b"' };
    await get({ 'cache-control': 'no-cache' }, '/shop', { method: 'HEAD' });
    expect(await text()).toBe('3');
  });

  test('ranges are cut from a whole entry, and a 206 is not stored', async () => {
    const { origin, get } = await startSite();
    origin.handler = ({ headers }, response) =>
      headers.range
        ? response.writeHead(206, { ...FRESH, 'content-range': 'bytes 0-1/10' }).end('01')
        : response.writeHead(200, { ...FRESH, etag: '"a"' }).end('0123456789');
    const part = async (range, more) => {
      const { status, headers, text } = await get({ range, ...more });
      return [status, headers['content-range'], status === 416 ? '' : text];
    };
    expect(await part('bytes=0-1')).toEqual([206, 'bytes 0-1/10', '01']);
    expect((await get()).text).toBe('0123456789');
    expect(await part('bytes=2-4')).toEqual([206, 'bytes 2-4/10', '234']);
    expect(await part('bytes=8-99', { 'if-range': '"a"' })).toEqual([206, 'bytes 8-9/10', '89']);
    expect(await part('bytes=-3')).toEqual([206, 'bytes 7-9/10', '789']);
    expect(await part('bytes=10-')).toEqual([416, 'bytes */10', '']);
    for (const [range, more] of [['bytes=4-2'], ['bytes=0-1,3-4'], ['bytes=0-1', { 'if-range': 'W/"a"' }]])
      expect(await part(range, more)).toEqual([200, undefined, '0123456789']);
    expect(origin.requests).toHaveLength(2);
  });
});

describe('request directives', () => {
  test.each([
    [{ 'cache-control': 'no-cache' }, '2', '2'],
    [{ pragma: 'no-cache' }, '2', '2'],
    [{ 'cache-control': 'max-age=5' }, '2', '2'],
    [{ 'cache-control': 'min-fresh=595' }, '2', '2'],
    [{ 'cache-control': 'no-store' }, '2', '1'],
    [{ 'cache-control': 'max-age=500, min-fresh=5', pragma: 'no-cache' }, '1', '1'],
    [{ 'cache-control': 'only-if-cached' }, '1', '1'],
  ])('%j gets reply %s and leaves reply %s', async (headers, got, left) => {
    const { text } = await startSite({ headers: { 'cache-control': 'max-age=600', age: '10' } });
    expect([await text(), await text(headers), await text()]).toEqual(['1', got, left]);
  });

  test('only-if-cached never reaches the backend', async () => {
    const { origin, get } = await startSite();
    expect(await get({ 'cache-control': 'only-if-cached' })).toMatchObject({
      status: 504,
      json: { code: 'not_cached' },
    });
    expect(origin.requests).toEqual([]);
  });

  test('max-stale holds within its bound, unless the backend forbids it', async () => {
    const { origin, text } = await startSite({ headers: stale() });
    await text();
    expect(await text({ 'cache-control': 'max-stale=600' })).toBe('1');
    origin.headers = stale('must-revalidate');
    expect(await text({ 'cache-control': 'max-stale=10' })).toBe('2');
    expect(await text({ 'cache-control': 'max-stale' })).toBe('3');
  });
});

describe('stale replies', () => {
  test('stale-while-revalidate answers at once, with one fetch behind it', async () => {
    const { origin, get, text } = await startSite({ headers: stale('stale-while-revalidate=600') });
    await get();
    origin.hold();
    await get({}, '/shop', { method: 'HEAD' });
    expect([await text(), await text({ range: 'bytes=0-0' })]).toEqual(['1', '1']);
    await origin.holds(1);
    origin.headers = FRESH;
    origin.held[0].answer();
    await expect.poll(text).toBe('2');
    expect(origin.requests.map(({ method }) => method)).toEqual(['GET', 'GET']);
  });

  test.each([
    [200, 'stale-if-error=600', {}],
    [200, '', { staleIfError: '10m' }],
    [503, '', {}],
    [503, '', { staleIfError: '10s' }],
    [503, 'stale-if-error=10', { staleIfError: '10m' }],
    [503, 'stale-while-revalidate=10', {}],
    [503, 'must-revalidate', { staleIfError: '10m' }],
    [503, 's-maxage=60', { staleIfError: '10m' }],
  ])('a failing backend gives %i after "%s" under %j', async (status, directives, spec) => {
    const { origin, get } = await startSite({ headers: stale(directives), spec });
    await get();
    Object.assign(origin, { status: 503, headers: FRESH });
    expect([(await get()).status, (await get()).status]).toEqual([status, status]);
  });

  test('a stale entry stands in for a backend that is gone, but not after a 404', async () => {
    const { origin, get } = await startSite({ headers: stale(), spec: { staleIfError: '10m' } });
    await get();
    await get({}, '/shop/removed');
    Object.assign(origin, { status: 404, headers: {} });
    await get({}, '/shop/removed');
    await origin.stop();
    expect(await get()).toMatchObject({ text: '1', cache: expect.stringContaining('stale-if-error') });
    expect((await get({}, '/shop/removed')).status).toBeGreaterThan(500);
  });
});
