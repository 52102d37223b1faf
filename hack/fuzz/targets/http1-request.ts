import assert from 'node:assert/strict';
import type { Exchange } from '../../../dataplane/http/exchange.ts';
import { HTTP1_WORDS, mutateHttp1 } from '../harness/http1-mutations.ts';
import { assertAmong, endToEnd, HTTP1_CODE, Http1Proxy, valuesOf } from '../harness/http1-proxy.ts';
import { mayRefuseFraming, mayRefuseStart, UNREPORTED } from '../harness/leniencies.ts';
import { settle } from '../harness/memory-socket.ts';
import { type Message, NodeServer } from '../harness/node-http.ts';
import { byteByByte, inPieces, isSlow, whole } from '../harness/pieces.ts';
import type { Target } from '../target.ts';

const OK = Buffer.from('HTTP/1.1 200 OK\r\nContent-Length: 2\r\n\r\nok');

interface Received extends Message {
  /** The host that routing goes by. */
  authority: string;
  /** Answered by the gateway, which then skips the body. */
  skipped: boolean;
  complete: boolean;
}

function record(exchange: Exchange): Received {
  const { method, target, authority, headers, body } = exchange;
  const skipped = target.startsWith('/skip');
  const received: Received = {
    start: `${method} ${target}`,
    authority,
    headers: [...headers],
    body: '',
    trailers: [],
    skipped,
    complete: body === undefined,
  };
  body?.copyTo({
    write: (chunk) => void (received.body += chunk.toString('latin1')),
    flush: () => true,
    end: (trailers = []) => void Object.assign(received, { trailers, complete: true }),
  });
  return received;
}

/** Every final reply here states its length, so the client can count them with no help from our codec. */
function assertOneReplyEach(sent: string, finished: Exchange[]): void {
  let rest = sent;
  for (const { method, status } of finished) {
    const head = /^(?:HTTP\/1\.1 100 [^]*?\r\n\r\n)?HTTP\/1\.1 (\d+) [^]*?\r\n\r\n/.exec(rest);
    assert.equal(Number(head?.[1]), status, 'the client reads another reply than was logged');
    const length = method === 'HEAD' ? 0 : Number(/\ncontent-length: (\d+)\r/.exec(head![0])?.[1]);
    assert(head![0].length + length <= rest.length, 'a reply is cut short, or states no length');
    rest = rest.slice(head![0].length + length);
  }
  assert.match(rest, /^(?:HTTP\/1\.1 100 [^\r]*\r\n\r\n)?$/, 'bytes follow the last reply');
}

/** The path chooses among a policy's three ways with a body: stream it, buffer it, or answer without it. */
async function serve(pieces: Buffer[], slow: boolean) {
  const received: Received[] = [];
  const backends: NodeServer[] = [];
  const forwarded: Message[] = [];
  const proxy = new Http1Proxy(
    (exchange, send) => {
      const request = record(exchange);
      received.push(request);
      if (request.skipped) exchange.respond(403, []);
      else if (exchange.target.startsWith('/buffer')) void exchange.bufferBody(100).then(send);
      else send();
    },
    {
      slow,
      onUpstream(socket) {
        const backend = new NodeServer((message) => {
          forwarded.push(message);
          socket.feed(OK);
        });
        backends.push(backend);
        socket.onSent = (bytes) => backend.socket.feed(bytes);
      },
    },
  );
  await proxy.client.feedEach(pieces);
  const unread = received.filter(({ complete, skipped }) => complete && !skipped).length > forwarded.length;
  const silent = unread && forwarded.some(({ headers }) => headers.includes('upgrade'));
  const backendError =
    backends.find(({ error }) => error !== undefined)?.error ?? (silent ? UNREPORTED : undefined);
  const statuses = proxy.finished.map(({ status }) => status);
  assertOneReplyEach(proxy.client.sent, proxy.finished);
  const waiting = backendError === undefined ? proxy.client.isOpen : undefined;
  // A backend that refuses a request hangs up, and so does the client then.
  if (backendError !== undefined) proxy.client.destroy();
  await proxy.close();
  for (const { socket } of backends) socket.destroy();

  const requests = received.filter(({ complete, skipped }) => complete || skipped);
  const sent = requests.filter(({ skipped }) => !skipped);
  assert(
    backendError === undefined || received.some(({ start }) => mayRefuseStart(backendError, start)),
    `the backend says ${backendError}`,
  );
  if (backendError === undefined)
    assert.equal(forwarded.length, sent.length, 'the backend counts other requests');
  for (const [i, theirs] of forwarded.entries()) {
    const { start, authority, headers, body, trailers } = sent[i]!;
    assert.deepEqual(valuesOf(theirs.headers, 'host'), [authority || '127.0.0.1:1']);
    assert.deepEqual(
      { ...theirs, headers: endToEnd(theirs.headers, 'expect') },
      { start, headers: endToEnd(headers, 'expect'), body, trailers },
    );
  }
  return { requests, statuses, waiting };
}

async function readWithNode(input: Buffer) {
  const server = new NodeServer();
  const upgrades = /upgrade/i.test(input.toString('latin1'));
  // After a request for an upgrade, node:http drops the rest of that read.
  for (const piece of (upgrades ? byteByByte : whole)(input)) server.socket.feed(piece);
  await settle();
  const { messages, error } = server;
  server.socket.destroy();
  return { messages, error: error ?? (upgrades ? UNREPORTED : undefined) };
}

function assertSame(ours: Received, theirs: Message): void {
  // An absolute target is cut down to its path.
  if (/^\S+ [/*]/.test(theirs.start)) {
    assert.equal(ours.start, theirs.start);
    assert.equal(ours.authority, valuesOf(theirs.headers, 'host').join('\n'));
  }
  assert.deepEqual(endToEnd(ours.headers, 'expect'), endToEnd(theirs.headers, 'expect'));
  if (!ours.skipped) assert.equal(ours.body, theirs.body);
  assertAmong(ours.trailers, theirs.trailers);
}

const GET = 'GET /a?b HTTP/1.1\r\nHost: a\r\n\r\n';

export const target: Target = {
  covers: HTTP1_CODE,
  seeds: [
    GET,
    `POST / HTTP/1.1\r\nHost: a\r\nContent-Length: 3\r\n\r\nabc${GET}`,
    `PUT / HTTP/1.1\r\nHost: a\r\nTransfer-Encoding: chunked\r\n\r\n3;x=y\r\nabc\r\n0\r\nSum: 1\r\n\r\n${GET}`,
    `POST /skip HTTP/1.1\r\nHost: a\r\nContent-Length: ${GET.length}\r\n\r\n${GET}${GET}`,
    'POST /buffer HTTP/1.1\r\nHost: a\r\nExpect: 100-continue\r\nTransfer-Encoding: chunked\r\n\r\n1\r\nx\r\n0\r\n\r\n',
    'HEAD http://a/b HTTP/1.0\r\nConnection: keep-alive\r\n\r\n\r\nOPTIONS * HTTP/1.0\r\n\r\n',
    `GET / HTTP/1.1\r\nHost: a\r\nConnection: upgrade\r\nUpgrade: websocket\r\n\r\n${GET}`,
    `POST /skip HTTP/1.1\r\nHost: a\r\nTransfer-Encoding: chunked\r\n\r\n${GET.length.toString(16)}\r\n${GET}\r\n0\r\nA: b\r\n\r\n${GET}`,
    `${GET}POST /buffer HTTP/1.1\r\nHost: [::1]:80\r\nTE: trailers\r\nConnection: te, x\r\nX: y\r\nContent-Length: 1\r\n\r\nx${GET}`,
    'POST / HTTP/1.1\r\nHost: a\r\nContent-Length: 3\r\nTransfer-Encoding: chunked\r\n\r\n0\r\n\r\n',
    'GET / HTTP/1.1\r\nHost : a\r\n\r\n',
  ],
  dictionary: [
    ...HTTP1_WORDS,
    'POST',
    'HEAD',
    'CONNECT',
    '/skip',
    '/buffer',
    'http://a',
    'Host: b\r\n',
    'Expect: 100-continue\r\n',
    'TE: trailers\r\n',
  ],
  maxBytes: 1024,
  mutate: mutateHttp1,
  async run(input) {
    const text = input.toString('latin1');
    if (text.startsWith('PRI * HTTP/2.0\r\n')) return 'refused';
    const [ours, cut, node] = await Promise.all([
      serve(whole(input), false),
      serve(inPieces(input), isSlow(input)),
      readWithNode(input),
    ]);
    // node:http reports a refusal only on a connection that has carried no upgrade, and which one is used varies.
    if (cut.waiting === undefined || ours.waiting === undefined) cut.waiting = ours.waiting;
    assert.deepEqual(cut, ours, 'the size of the reads changes the result');

    for (const [i, request] of ours.requests.entries()) {
      const theirs = node.messages[i];
      if (theirs !== undefined) assertSame(request, theirs);
      else if (request.complete)
        assert(
          mayRefuseFraming(node.error, text) ||
            mayRefuseStart(node.error, ours.requests[node.messages.length]!.start),
          `node:http reads no request ${i + 1}: ${node.error}`,
        );
    }
    if (ours.waiting)
      assert(node.messages.length <= ours.statuses.length, 'a whole request is left unanswered');
    return ours.requests.length > 0 && node.messages.length > 0 ? 'accepted' : 'refused';
  },
};
