import { spawn } from 'node:child_process';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test, vi } from 'vitest';
import { backend, freePort, httpRoute, listen, send, startGateway } from '../../dataplane/testing/index.ts';
import { tool } from '../../hack/tools/index.ts';

const OK = 'HTTP/1.1 200 OK\r\n';
const SIZED = 'Content-Length: 2\r\n\r\nok';
const CHUNKED = 'Transfer-Encoding: chunked\r\n\r\n';
const CHUNKS = '2\r\nok\r\n0\r\n\r\n';

/** A name, the backend's bytes, and how the reply differs from a 200 with the body `ok`. */
const SERVED = [
  ['LF line ends', 'HTTP/1.1 200 OK\nA: b\nContent-Length: 2\n\nok', { headers: { a: 'b' } }],
  ['LF after the last field only', `${OK}Content-Length: 2\r\n\nok`],
  ['CR CR LF', `${OK}A: b\r\r\n${SIZED}`, { headers: { a: 'b' } }],
  ['a folded value', `${OK}A: b\r\n \tc\r\n${SIZED}`, { headers: { a: 'b c' } }],
  ['a control character in a value', `${OK}A: b\x01c\x7fd\r\n${SIZED}`, { headers: { a: 'b c d' } }],
  ['a space before a colon', `${OK}A : b\r\n${SIZED}`, { headers: { a: 'b' } }],
  ['a line with no colon', `${OK}junk\r\n${SIZED}`],
  ['a name that is no token', `${OK}A/B: c\r\n\xe9: d\r\n${SIZED}`],
  ['an empty line first', `\r\n${OK}${SIZED}`],
  ['more spaces in the status line', `HTTP/1.1  200  OK\r\n${SIZED}`],
  ['tabs in the status line', `HTTP/1.1\t200\tOK\r\n${SIZED}`],
  ['no space before the phrase', `HTTP/1.1 200OK\r\n${SIZED}`],
  ['a control character in the phrase', `HTTP/1.1 200 O\x01K\r\n${SIZED}`],
  ['a substatus', `HTTP/1.1 401.1 No\r\n${SIZED}`, { status: 401 }],
  ['the version 2.0', `HTTP/2.0 200 OK\r\n${SIZED}`],
  ['the status 999', `HTTP/1.1 999 Denied\r\n${SIZED}`, { status: 999 }],
  ['one length twice', `${OK}Content-Length: 2\r\n${SIZED}`],
  ['one length twice in a list', `${OK}Content-Length: 2, 2\r\n\r\nok`],
  ['a padded length', `${OK}Content-Length: 00000000000000000002\r\n\r\nok`],
  ['chunked twice', `${OK}Transfer-Encoding: chunked\r\n${CHUNKED}${CHUNKS}`],
  ['the coding identity', `${OK}Transfer-Encoding: identity\r\n${SIZED}`],
  ['chunks in HTTP/1.0', `HTTP/1.0 200 OK\r\n${CHUNKED}${CHUNKS}`],
  ['chunks with LF', `${OK}${CHUNKED}2\nok\n0\n\n`],
  ['a padded chunk size', `${OK}${CHUNKED}000000000000000000002  \r\nok\r\n0\r\n\r\n`],
  ['a loose chunk extension', `${OK}${CHUNKED}2;a b=\r\nok\r\n0\r\n\r\n`],
  ['trailers with LF', `${OK}${CHUNKED}2\r\nok\r\n0\r\nA: b\n\n`],
  ['both framings on a 204', `HTTP/1.1 204 No\r\nContent-Length: 0\r\n${CHUNKED}`, { status: 204, text: '' }],
];

/** The end of the reply is in doubt. A peer may guess. */
const AMBIGUOUS = [
  ['a length and chunks', `${OK}Content-Length: 2\r\n${CHUNKED}${CHUNKS}`, /conflict/],
  ['two lengths', `${OK}Content-Length: 1\r\n${SIZED}`, /one number/],
  ['a signed length', `${OK}Content-Length: +2\r\n\r\nok`, /one number/],
  ['a folded length', `${OK}Content-Length:\r\n 2\r\n\r\nok`, /one plain line/],
  ['a length inside a fold', `${OK}A: b\r\n ${SIZED}`, /one plain line/],
  ['a space after Content-Length', `${OK}Content-Length : 2\r\n\r\nok`, /one plain line/],
  ['a control character in a coding', `${OK}Transfer-Encoding:\vchunked\r\n\r\n${CHUNKS}`, /one plain line/],
  ['gzip under chunks', `${OK}Transfer-Encoding: gzip, chunked\r\n\r\n${CHUNKS}`, /transfer coding/],
];

const REFUSED_BY_ALL = [
  ['a bare CR', `${OK}A: hunter2\rc\r\n${SIZED}`, /carriage return/],
  ['a space in a name', `${OK}A B: hunter2\r\n${SIZED}`, /field name/],
  ['no name', `${OK}: hunter2\r\n${SIZED}`, /field name/],
  ['a fold with nothing to continue', `${OK} A: hunter2\r\n${SIZED}`, /field name/],
  ['a head that is too large', `${OK}A: ${'hunter2'.repeat(10_000)}\r\n${SIZED}`, /^The head has more than/],
];

const ALL = [...SERVED, ...AMBIGUOUS, ...REFUSED_BY_ALL];
const pathOf = (name) => `/${ALL.findIndex(([each]) => each === name)}`;
const folder = mkdtempSync(join(tmpdir(), 'sluice-peers-'));
const peers = [];
let origin, gateway;

async function startPeer(name, flags, config) {
  const port = await freePort();
  writeFileSync(join(folder, name), config(port));
  const child = spawn(await tool(name), [...flags, join(folder, name)], { stdio: 'ignore' });
  peers.push({ port, child });
  await vi.waitFor(() => rawReply(port, '/0'), 30_000);
}

async function rawReply(port, path) {
  const socket = connect(port, '127.0.0.1');
  socket.write(`GET ${path} HTTP/1.1\r\nHost: a\r\nConnection: close\r\n\r\n`);
  return Buffer.concat(await socket.toArray()).toString('latin1');
}

async function isServedByAPeer(name) {
  const replies = await Promise.all(peers.map(({ port }) => rawReply(port, pathOf(name))));
  return replies.some((reply) => /^HTTP\/1\.\d (?!502)/.test(reply));
}

beforeAll(async () => {
  origin = await listen(
    createServer((socket) =>
      socket.once('data', (head) => socket.end(ALL[/\d+/.exec(String(head))[0]][1], 'latin1')),
    ),
  );
  gateway = await startGateway([backend('app', origin.port), httpRoute('all')]);
  const temporary = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map(
    (use) => `${use}_temp_path ${folder}/${use};`,
  );
  await startPeer(
    'nginx',
    ['-e', 'stderr', '-c'],
    (port) => `daemon off; master_process off; pid ${folder}/pid; events {}
      http { access_log off; ${temporary.join(' ')}
        server { listen 127.0.0.1:${port};
          location / { proxy_http_version 1.1; proxy_pass http://127.0.0.1:${origin.port}; } } }`,
  );
  await startPeer(
    'haproxy',
    ['-f'],
    (port) =>
      `global\n maxconn 100\nlisten a\n mode http\n bind 127.0.0.1:${port}\n server s 127.0.0.1:${origin.port}\n`,
  );
});

afterAll(async () => {
  for (const { child } of peers) child.kill();
  await Promise.all([gateway?.stop(), origin?.stop()]);
  rmSync(folder, { recursive: true, force: true });
});

// node:http is the client, and refuses what is not well-formed.
test.each(SERVED)('a reply with %s is repaired', async (name, _, differs = {}) => {
  expect(await send(gateway.url + pathOf(name))).toMatchObject({ status: 200, text: 'ok', ...differs });
});

test.each([...AMBIGUOUS, ...REFUSED_BY_ALL])(
  'a reply with %s gets 502, and the log says why',
  async (name, _, why) => {
    const { status, json, text } = await send(gateway.url + pathOf(name));
    expect([status, json.code]).toEqual([502, 'bad_backend_reply']);
    const { failureDetail } = gateway.logs.find(({ requestId }) => requestId === json.requestId);
    expect(failureDetail).toMatch(why);
    expect(failureDetail).not.toContain('hunter2');
    expect(text).not.toContain(failureDetail);
  },
);

test('nginx and HAProxy refuse every other reply that we refuse', async () => {
  expect(await isServedByAPeer('LF line ends')).toBe(true);
  expect(await isServedByAPeer('a folded value')).toBe(true);
  for (const [name] of REFUSED_BY_ALL) expect([name, await isServedByAPeer(name)]).toEqual([name, false]);
});
