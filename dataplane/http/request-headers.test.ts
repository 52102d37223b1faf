import { describe, expect, test } from 'vitest';
import { loadExpression } from './expression.ts';
import { requestHeaders } from './request-headers.ts';
import { backend, httpRoute, prefix, rule, startBackend, startGateway } from '../testing/index.ts';
import { call } from '../transport/testing/client.ts';
import { parseRequestHead } from '../transport/http1/head-parser.ts';
import { readRequestHead } from '../transport/http2/request-head.ts';

const http1 = (fields) => parseRequestHead(`POST / HTTP/1.1\r\nHost: Shop:81\r\n${fields}\r\n`);
const http2 = (fields, last = false) =>
  readRequestHead(
    [':method', 'POST', ':scheme', 'http', ':authority', 'Shop:81', ':path', '/', ...fields],
    last,
    9999,
  );

const GRPC = ['content-type', 'application/grpc'];

describe.each([
  ['HTTP/1 with no body', http1(''), {}, true],
  ['HTTP/1 with an empty body', http1('Content-Length: 0\r\n'), { 'content-length': '0' }, true],
  ['HTTP/1 with a small body', http1('Content-Length: 010\r\n'), { 'content-length': '10' }, true],
  ['HTTP/1 with a large body', http1('Content-Length: 101\r\n'), { 'content-length': '101' }, false],
  [
    'HTTP/1 naming its length in Connection',
    http1('Content-Length: 101\r\nConnection: content-length\r\n'),
    { 'content-length': '101', connection: 'content-length' },
    false,
  ],
  ['HTTP/1 with chunks', http1('Transfer-Encoding: Chunked\r\n'), { 'transfer-encoding': 'chunked' }, false],
  [
    'HTTP/1 with hop-by-hop fields',
    http1('Upgrade: h2c\r\nTE: trailers\r\nProxy-Authorization: x\r\n'),
    { upgrade: 'h2c', te: 'trailers' },
    true,
  ],
  ['HTTP/2 with no body', http2([], true), {}, true],
  ['HTTP/2 with a large body', http2(['content-length', '101']), { 'content-length': '101' }, false],
  [
    'gRPC with a length',
    http2([...GRPC, 'content-length', '5']),
    { 'content-length': '5', [GRPC[0]]: GRPC[1] },
    true,
  ],
  ['HTTP/2 with a streamed body', http2([]), { 'transfer-encoding': 'chunked' }, false],
])('%s', (_, head, headers, small) => {
  test('shows its headers to rules', () => {
    expect(Object.fromEntries(requestHeaders(head))).toEqual({ host: 'Shop:81', ...headers });
  });

  test.each([
    "int(request.headers[?'content-length'].orValue('0')) <= 100",
    "!('content-length' in request.headers) || int(request.headers['content-length']) <= 100",
    "'content-length' in request.headers ? int(request.headers['content-length']) <= 100 : true",
  ])('is judged by %s', async (source) => {
    const rule = await loadExpression(`!('transfer-encoding' in request.headers) && (${source})`);
    expect(rule(head)).toBe(small);
  });

  test.each(["'content-length' in request.headers", "request.headers[?'content-length'].hasValue()"])(
    'answers %s truly',
    async (source) => {
      expect((await loadExpression(source))(head)).toBe('content-length' in headers);
    },
  );
});

test.each([
  ['http1', 'content-length', '5'],
  ['http2', 'content-length', '5'],
  ['http1', 'upgrade', 'websocket'],
])('over %s, a route matches on %s', async (version, name, value) => {
  const app = await startBackend();
  const matches = [prefix('/', { headers: [{ name, type: 'Exact', value }] })];
  const { port } = await startGateway([backend('app', app.port), httpRoute('app', [rule({ matches })])]);
  expect((await call(version, port, { headers: { [name]: value }, body: 'hello' })).status).toBe(200);
  expect((await call(version, port)).status).toBe(404);
});
