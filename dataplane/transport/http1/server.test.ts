import { describe, expect, test } from 'vitest';
import { writeUntilBlocked } from '../testing/client.ts';
import { backendAt, echo, rigFor, rigForScript, startRig } from '../testing/rig.ts';
import { dial, head, OK } from '../testing/wire.ts';

const CHUNKED = 'Transfer-Encoding: chunked';
const DENIED = { status: 401, code: 'denied', detail: 'No.' };

describe('a head that breaks RFC 9112 is refused, and nothing after it is read', () => {
  test.each<[string, string, number?]>([
    ['both lengths', head('POST /', 'Content-Length: 5', CHUNKED)],
    ['two lengths that differ', head('POST /', 'Content-Length: 1', 'Content-Length: 2')],
    ['two equal lengths', head('POST /', 'Content-Length: 1', 'Content-Length: 1')],
    ...['', '+1', '-1', '0x1', '1 1', '1,1', '1.0', '1e1', '9'.repeat(20)].map((length): [string, string] => [
      `the length "${length}"`,
      head('POST /', `Content-Length: ${length}`),
    ]),
    ...['', 'identity', 'xchunked', 'chunked, gzip', 'chunked, chunked', 'chunked;a=b', '\xa0chunked'].map(
      (coding): [string, string] => [
        `the coding "${coding}"`,
        head('POST /', `Transfer-Encoding: ${coding}`),
      ],
    ),
    ['chunked twice', head('POST /', CHUNKED, CHUNKED)],
    ['a coding under chunked', head('POST /', 'Transfer-Encoding: gzip, chunked'), 501],
    ['chunked in HTTP/1.0', `POST / HTTP/1.0\r\n${CHUNKED}\r\n\r\n`],
    ['bare line feeds', 'GET / HTTP/1.1\nHost: a\n\n'],
    ['a bare line feed in a value', head('GET /', 'A: b\nC: d')],
    ['a bare carriage return', head('GET /', 'A: b\rC: d')],
    ['a NUL', head('GET /', 'A: b\0')],
    ['a folded line', head('GET /', 'A: b', ' c')],
    ['space before the first field', 'GET / HTTP/1.1\r\n Host: a\r\n\r\n'],
    ['space before a colon', head('GET /', 'Content-Length : 0')],
    ['no colon', head('GET /', 'Lonely')],
    ['no name', head('GET /', ': b')],
    ['a name that is no token', head('GET /', 'A\xe9: b')],
    ['no Host', 'GET / HTTP/1.1\r\n\r\n'],
    ['two Hosts', head('GET /', 'Host: app.test')],
    ...['', 'a b', 'a/b', 'u@a', 'a:x', '[::1'].map((host): [string, string] => [
      `the host "${host}"`,
      `GET / HTTP/1.1\r\nHost: ${host}\r\n\r\n`,
    ]),
    ...[
      'GET  /',
      'GET\t/',
      'GET /a b',
      'GET /#a',
      'GET a',
      'GET *',
      'G(T /',
      'GET ftp://a/',
      'GET http://u@a/',
    ].map((line): [string, string] => [`the line "${line}"`, head(line)]),
    ['no version', 'GET /\r\n\r\n'],
    ['a version in lower case', 'GET / http/1.1\r\nHost: a\r\n\r\n'],
    ['another major version', 'GET / HTTP/3.0\r\nHost: a\r\n\r\n', 505],
    ['a TLS handshake', '\x16\x03\x01\x02\x00'],
    ['CONNECT', head('CONNECT app.test:443'), 501],
    ['an unknown expectation', head('POST /', 'Expect: miracles'), 417],
    ['a long target', head(`GET /${'a'.repeat(65_536)}`), 414],
    ['a large head', head('GET /', `Cookie: ${'a'.repeat(65_536)}`), 431],
    ['too many fields', head('GET /', ...Array<string>(1000).fill('a: b')), 431],
  ])('%s', async (_, request, status = 400) => {
    const rig = await startRig(backendAt([]));
    const client = (await dial(rig.port)).send(request + head('GET /smuggled'));
    const [fields, body] = (await client.closed()).split('\r\n\r\n');
    const problem = JSON.parse(body!);
    expect(client.statuses).toEqual([status]);
    expect(problem).toMatchObject({ status, title: expect.any(String), code: expect.any(String) });
    expect(fields!.split('\r\n')).toEqual(
      expect.arrayContaining([
        'content-type: application/problem+json',
        'connection: close',
        `x-request-id: ${problem.requestId}`,
        expect.stringMatching(/^date: .* GMT$/),
      ]),
    );
    expect(rig.handled).toEqual([]);
    expect(rig.finished).toHaveLength(1);
  });
});

test.each([
  ...[
    'g',
    '',
    '-1',
    '0x1',
    ' 1',
    '1 ',
    '1;',
    '1;a="b',
    '1;a\nb',
    'f'.repeat(16),
    `1;a=${'b'.repeat(5000)}`,
  ].map((size) => `${size}\r\nx\r\n0\r\n\r\n`),
  '1\nx\r\n0\r\n\r\n',
  '1\r\nxy\r\n0\r\n\r\n',
  '1\r\nx\n0\r\n\r\n',
  '0\r\nA : b\r\n\r\n',
  '0\r\n\n',
])('malformed chunks get 400 and never reach the backend whole: case %#', async (body) => {
  const rig = await rigFor('http1', (request, response) => request.resume().on('end', () => response.end()));
  const client = (await dial(rig.port)).send(head('POST /', CHUNKED) + body + head('GET /smuggled'));
  await client.closed();
  expect(client.statuses).toEqual([400]);
  expect(rig.handled).toHaveLength(1);
  expect(rig.upstream.seen.filter((request) => request.complete)).toEqual([]);
});

test.each([
  ['GET http://other.test:8080/a?b', 'other.test:8080', '/a?b'],
  ['GET HTTPS://other.test?b', 'other.test', '/?b'],
  ['OPTIONS *', 'app.test', '*'],
  ['\r\nPURGE /a', 'app.test', '/a'],
])('%j is for %s and %s', async (line, authority, target) => {
  const rig = await rigFor('http1', echo);
  await (await dial(rig.port)).send(head(line)).received('200 OK');
  expect(rig.handled[0]).toMatchObject({ authority, target });
});

test('hop-by-hop fields go before the handler runs, so Connection cannot remove what it adds', async () => {
  const rig = await rigForScript((wire) => wire.send(OK), {
    before: (exchange) => exchange.headers.push('x-user', 'ada'),
  });
  const hops = [
    'Keep-Alive: 1',
    'Proxy-Authorization: a',
    'Proxy-Connection: a',
    'TE: gzip, trailers',
    'Upgrade: h2c',
  ];
  const fields = ['Connection: X-User, Upgrade, Content-Length, Host', 'X-User: eve', 'X_Kept:\t1 ', ...hops];
  await (await dial(rig.port)).send(`${head('POST /', ...fields, 'Content-Length: 2')}hi`).received('ok');
  expect(await rig.wires[0]!.received(/hi$/)).toBe(
    'POST / HTTP/1.1\r\nhost: app.test\r\nx_kept: 1\r\nx-user: ada\r\ncontent-length: 2\r\n' +
      'connection: TE\r\nte: trailers\r\n\r\nhi',
  );
});

test('what a step adds can neither end a line nor change the framing', async () => {
  const rig = await rigForScript((wire) => wire.send(OK), {
    before(exchange) {
      exchange.headers.push('x-a', 'a\r\nevil: 1', 'x-b', 'a\u010aevil: 1', 'content-length', '9');
      exchange.path = '/a b\r\n';
    },
  });
  await (await dial(rig.port)).send(head('GET /')).received('ok');
  expect(rig.wires[0]!.text).toBe(
    'GET /a%20b%0D%0A HTTP/1.1\r\nhost: app.test\r\nx-a: a  evil: 1\r\nx-b: a\xc4\x8aevil: 1\r\n\r\n',
  );
});

test('HTTP/1.0 gets no chunks, and keeps its connection only if it asks', async () => {
  const rig = await rigFor('http1', (request, response) => {
    if (request.url === '/stream') response.write('a');
    response.end('b');
  });
  const client = await dial(rig.port);
  await client
    .send('GET / HTTP/1.0\r\nConnection: keep-alive\r\n\r\n')
    .received(/connection: keep-alive\r\n\r\nb$/);
  client.send('GET /stream HTTP/1.0\r\nConnection: keep-alive\r\n\r\n');
  expect(await client.closed()).toMatch(/connection: close\r\n\r\nab$/);
  expect(await (await dial(rig.port)).send('GET / HTTP/1.0\r\n\r\n').closed()).toMatch(/close\r\n\r\nb$/);
});

test('pipelined requests are answered in order, also after the client stops sending', async () => {
  const rig = await rigFor('http1', (request, response) => response.end(`<${request.url}>`), {
    before: (exchange) => exchange.target.endsWith('3') && exchange.respond(200, [], `<${exchange.target}>`),
  });
  const paths = Array.from({ length: 40 }, (_, i) => `/${i}`);
  const client = await dial(rig.port, true);
  client.socket.end(paths.map((path) => `${head(`POST ${path}`, 'Content-Length: 1')}x`).join(''));
  expect((await client.closed()).match(/(?<=<).*?(?=>)/g)).toEqual(paths);
});

test('a client that has stopped sending counts as gone once its reply is silent for a second', async () => {
  const rig = await rigFor('http1', () => {});
  const client = await dial(rig.port, true);
  const sentAt = performance.now();
  client.socket.end(head('GET /'));
  expect(await client.closed()).toBe('');
  expect(performance.now() - sentAt).toBeGreaterThan(1000);
  await expect.poll(() => rig.finished.map(({ failure }) => failure)).toEqual(['client_closed']);
});

test('a client that pipelines without reading is held back', async () => {
  const reply = Buffer.alloc(1024 * 1024);
  const rig = await startRig(backendAt([]), { before: (exchange) => exchange.respond(200, [], reply) });
  const client = await dial(rig.port);
  client.socket.pause();
  client.send(head('GET /').repeat(200));
  expect(await writeUntilBlocked(client.socket, 2 ** 27)).toBeLessThan(2 ** 25);
  expect(rig.handled.length).toBeLessThan(32);
});

describe('a refusal with the body unread', () => {
  const refusing = () => startRig(backendAt([]), { before: (exchange) => exchange.refuse(DENIED) });

  test('skips a small body and keeps the connection', async () => {
    const rig = await refusing();
    const body = head('GET /smuggled');
    const client = await dial(rig.port);
    await client.send(head('POST /first', `Content-Length: ${body.length}`)).received('denied');
    await client.send(body + head('GET /second')).received(/denied[^]*denied/);
    expect(rig.handled.map(({ target }) => target)).toEqual(['/first', '/second']);
  });

  test('reads on behind a large one, so that no reset overtakes the reply', async () => {
    const client = await dial((await refusing()).port, true);
    client.send(head('POST /', 'Content-Length: 20000000'));
    const error = await new Promise((resolve) => client.socket.write(Buffer.alloc(20_000_000), resolve));
    expect(error).toBeFalsy();
    expect(await client.closed()).toMatch(/^HTTP\/1.1 401 [^]*connection: close/);
  });

  test('sends no 100 Continue, and closes as the body may never come', async () => {
    const client = await dial((await refusing()).port);
    await client.send(head('POST /', 'Content-Length: 5', 'Expect: 100-continue')).closed();
    expect(client.statuses).toEqual([401]);
  });
});

test('slow and idle clients are cut off', async () => {
  const timeouts = { requestHeadMs: 500, clientIdleMs: 500, streamIdleMs: 500 };
  const rig = await rigFor('http1', (request, response) => request.resume().on('end', () => response.end()), {
    timeouts,
  });
  const [silent, dripping, stalled, idle] = await Promise.all([1, 2, 3, 4].map(() => dial(rig.port)));
  dripping!.send('GET / HTTP/1.1\r\nA: ');
  const drip = setInterval(() => dripping!.ended || dripping!.send('a'), 50);
  stalled!.send(`${head('POST /', 'Content-Length: 5')}a`);
  idle!.send(`${head('GET /')}\r\n`);
  await Promise.all([silent, dripping, stalled, idle].map((client) => client!.closed()));
  clearInterval(drip);
  expect([silent, dripping, stalled, idle].map((client) => client!.statuses)).toEqual([
    [],
    [408],
    [408],
    [200],
  ]);
});

test('draining finishes what has begun, announces the close and ends idle connections', async () => {
  const release = Promise.withResolvers<void>();
  const rig = await rigFor('http1', async (request, response) => {
    if (request.url === '/slow') await release.promise;
    response.end('done');
  });
  const idle = await dial(rig.port);
  await idle.send(head('GET /')).received('done');
  const fresh = await dial(rig.port);
  const busy = (await dial(rig.port)).send(head('GET /slow'));
  await expect.poll(() => rig.upstream.seen).toHaveLength(2);

  for (const served of rig.served) served.closeIfIdle();
  fresh.send(head('GET /'));
  await idle.closed();
  release.resolve();
  expect(await busy.closed()).toMatch(/connection: close\r\n\r\ndone$/);
  expect(await fresh.closed()).toMatch(/connection: close\r\n\r\ndone$/);
});

test('one oversized trailer gets 431, not the 414 of a request line', async () => {
  const rig = await rigFor('http1', (request) => request.resume());
  const wire = await dial(rig.port);
  await wire.send(`${head('POST /', 'Transfer-Encoding: chunked')}0\r\nx: ${'a'.repeat(70_000)}`).closed();
  expect(wire.statuses).toEqual([431]);
});
