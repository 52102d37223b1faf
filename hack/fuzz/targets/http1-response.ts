import assert from 'node:assert/strict';
import { HTTP1_WORDS, mutateHttp1 } from '../harness/http1-mutations.ts';
import { assertAmong, endToEnd, HTTP1_CODE, Http1Proxy } from '../harness/http1-proxy.ts';
import { mayBeRepaired, mayRefuseReply } from '../harness/leniencies.ts';
import { settle } from '../harness/memory-socket.ts';
import { type Message, NodeClient, type Reading } from '../harness/node-http.ts';
import { type Cut, inPieces, isSlow, whole } from '../harness/pieces.ts';
import type { Target } from '../target.ts';

// An input is a backend's replies on behalf of one client. Each follows a mark that names its request.
const TURN = /@([GHPOW])([^]+?)(?=@[GHPOW]|$)/g;
const MAX_TURNS = 3;
const REQUESTS: Record<string, string> = {
  G: 'GET / HTTP/1.1\r\nHost: a\r\n\r\n',
  H: 'HEAD / HTTP/1.1\r\nHost: a\r\n\r\n',
  P: 'POST / HTTP/1.1\r\nHost: a\r\nExpect: 100-continue\r\nContent-Length: 1\r\n\r\nx',
  O: 'GET / HTTP/1.0\r\nConnection: keep-alive\r\n\r\n',
  W: 'GET / HTTP/1.1\r\nHost: a\r\nConnection: upgrade\r\nUpgrade: websocket\r\n\r\n',
};

interface Turn {
  request: string;
  reply: string;
}

interface Relayed {
  outcome: 'whole' | 'tunnel' | 'failed';
  status: number;
  bodyBytes: number;
  sent: string;
  /** The client's connection ended in a way that it takes for the end of a body. */
  closed: boolean;
  /** The exchange lasted until the backend hung up. */
  waited: boolean;
  /** The backend's connection was kept for another request. */
  kept: boolean;
}

const bytes = (text: string): Buffer => Buffer.from(text, 'latin1');

async function relay(turns: Turn[], cut: Cut, slow: boolean): Promise<Relayed[]> {
  const proxy = new Http1Proxy((_, send) => send(), { slow });
  const { client, upstreams, finished } = proxy;
  const relayed: Relayed[] = [];
  for (const [i, { request, reply }] of turns.entries()) {
    if (!client.isOpen) break;
    for (const socket of [client, ...upstreams]) socket.sent = '';
    await client.feedEach([bytes(request)]);
    const backend = upstreams.find(({ sent }) => sent !== '')!;
    await backend.feedEach(cut(bytes(reply)));
    const waited = finished.length === i;
    if (waited) backend.feed(null);
    if (client.sent.includes('\r\nupgrade: websocket\r\n') && finished.length === i) client.feed(null);
    await settle();
    assert.equal(finished.length, i + 1, 'the exchange outlives its backend');
    const { status, failure, bytesSent } = finished[i]!;
    const outcome = failure !== undefined ? 'failed' : status === 101 ? 'tunnel' : 'whole';
    relayed.push({
      outcome,
      status,
      bodyBytes: bytesSent,
      sent: client.sent,
      closed: !client.isOpen && !client.wasReset,
      waited,
      kept: backend.isOpen,
    });
  }
  await proxy.close();
  return relayed;
}

/** `early` says that the reply was whole before its last byte, and `delimited` that it was whole before the close. */
async function readWithNode(
  { request }: Turn,
  text: string,
  closed: boolean,
): Promise<Reading & { early: boolean; delimited: boolean }> {
  const client = new NodeClient(request.split(' ')[0]!);
  await settle();
  await client.socket.feedEach(whole(bytes(text.slice(0, -1))));
  const early = client.messages.length > 0;
  await client.socket.feedEach(whole(bytes(text.slice(-1))));
  const delimited = client.messages.length > 0;
  if (closed) client.socket.feed(null);
  await settle();
  const { messages, error } = client;
  const reading = { messages: [...messages], error, early, delimited };
  client.socket.destroy();
  return reading;
}

function comparable({ start, headers, body }: Message): object {
  return { start, headers: endToEnd(headers, 'date', 'x-request-id'), body };
}

/** What the client makes of the turn, which must be what node:http makes of the backend's own bytes. */
async function check(
  turn: Turn,
  { outcome, status, bodyBytes, sent, closed, waited, kept }: Relayed,
): Promise<object | string> {
  if (outcome === 'tunnel') {
    const ends = ['\n\r\n', '\n\n'].map((end) => end + sent.slice(sent.length - bodyBytes));
    assert(
      ends.some((end) => turn.reply.endsWith(end)),
      'the tunnel changes bytes',
    );
    return `a tunnel of ${bodyBytes} bytes`;
  }
  const [atClient, direct] = await Promise.all([
    readWithNode(turn, sent, closed),
    readWithNode(turn, turn.reply, true),
  ]);
  const [ours] = atClient.messages;
  if (outcome === 'failed') {
    assert(ours === undefined || ours.start === '502', 'a broken reply looks whole to the client');
    return outcome;
  }
  assert(ours !== undefined && !atClient.error, `node:http cannot read what we sent: ${atClient.error}`);
  assert(!atClient.early, 'bytes follow the reply');
  assert.deepEqual([ours.start, ours.body.length], [String(status), bodyBytes]);

  const [theirs] = direct.messages;
  // A repair has no second reader to agree with, but it must cost the backend its connection.
  const repaired = !kept && mayBeRepaired(turn.reply);
  if (theirs === undefined) {
    const excused = repaired || mayRefuseReply(direct.error, turn.reply, turn.request.startsWith('HEAD'));
    assert(excused, `node:http reads no reply: ${direct.error}`);
  } else if (!repaired) {
    assert.equal(waited, !direct.delimited, 'only one of us reads the reply until the close');
    assert.deepEqual(comparable(ours), comparable(theirs));
    assertAmong(ours.trailers, theirs.trailers);
  }
  return { ...comparable(ours), trailers: ours.trailers };
}

async function results(turns: Turn[], cut: Cut, slow: boolean): Promise<(object | string)[]> {
  return Promise.all((await relay(turns, cut, slow)).map((relayed, i) => check(turns[i]!, relayed)));
}

const OK = 'HTTP/1.1 200 OK\r\nContent-Length: 2\r\n\r\nok';

export const target: Target = {
  covers: HTTP1_CODE,
  seeds: [
    `@G${OK}`,
    `@GHTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n3;x=y\r\nabc\r\n0\r\nSum: 1\r\n\r\n@G${OK}`,
    `@HHTTP/1.1 200 OK\r\nContent-Length: 9\r\n\r\n@O${OK}`,
    '@PHTTP/1.1 100 Continue\r\n\r\nHTTP/1.1 103 \r\nLink: a\r\n\r\nHTTP/1.1 204 None\r\n\r\n',
    '@OHTTP/1.0 404 Gone\r\nA: b\r\n\r\nuntil the end',
    '@WHTTP/1.1 101 Go\r\nConnection: upgrade\r\nUpgrade: websocket\r\n\r\n\x81\0',
    `@G${OK}${OK.replace('200', '201')}@G${OK}`,
    `@GHTTP/1.1 304 Same\r\nContent-Length: 2\r\nKeep-Alive: timeout=5\r\n\r\n@W${OK}@P${OK}`,
    `@OHTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n1\r\na\r\n0\r\n\r\n@G${OK}`,
    `@GHTTP/1.1 200 OK\nA: b\n c\nContent-Length: 2, 2\n\nok@G${OK}`,
    '@GHTTP/1.0 999 No\r\nTransfer-Encoding: chunked\r\n\r\n2 \nok\n0\nA : b\n\n',
    '@GHTTP/1.1 500 Oops\r\nTransfer-Encoding: chunked\r\n\r\n3\r\nab',
    '@GHTTP/1.1 200 OK\r\nContent-Length: 3\r\n\r\nok',
  ],
  dictionary: [
    ...HTTP1_WORDS,
    ...Object.keys(REQUESTS).map((mark) => `@${mark}`),
    ...[100, 101, 199, 204, 205, 304].map(String),
    'Keep-Alive: timeout=5\r\n',
  ],
  maxBytes: 1024,
  mutate: mutateHttp1,
  async run(input) {
    const turns = [...input.toString('latin1').matchAll(TURN)]
      .slice(0, MAX_TURNS)
      .map(([, mark, reply]) => ({ request: REQUESTS[mark!]!, reply: reply! }));
    const [atOnce, cut] = await Promise.all([
      results(turns, whole, false),
      results(turns, inPieces, isSlow(input)),
    ]);
    // A fault that comes after the head has left costs the client its connection, and so the later turns.
    const shared = atOnce.includes('failed') ? atOnce.indexOf('failed') + 1 : Infinity;
    assert.deepEqual(
      cut.slice(0, shared),
      atOnce.slice(0, shared),
      'the size of the reads changes the result',
    );
    return atOnce.some((result) => result !== 'failed') ? 'accepted' : 'refused';
  },
};
