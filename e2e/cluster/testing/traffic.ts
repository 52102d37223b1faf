import { once } from 'node:events';
import * as http from 'node:http';
import * as http2 from 'node:http2';
import * as https from 'node:https';
import { text } from 'node:stream/consumers';
import { setTimeout as pause } from 'node:timers/promises';
import { expect } from 'vitest';

const PACE_MS = 25;
/** The last stream that a GOAWAY names when it only gives advance notice. */
const GOAWAY_NOTICE = 2 ** 31 - 1;
/** Of each kind, before a disturbance and after it. */
const REQUESTS_AROUND = 10;

export type Options = https.RequestOptions & { body?: string; keepOpen?: boolean };

/** On a new connection unless given an agent, and never retried. */
export function open(
  url: string,
  { body, keepOpen, ...options }: Options = {},
): Promise<http.IncomingMessage> {
  const { request } = url.startsWith('https:') ? https : http;
  return new Promise((resolve, reject) => {
    const sent = request(url, { agent: false, signal: AbortSignal.timeout(20_000), ...options }, resolve);
    sent.on('error', reject);
    if (keepOpen) sent.flushHeaders();
    else sent.end(body);
  });
}

export async function send(url: string, options: Options = {}) {
  const reply = await open(url, options);
  const serial = reply.socket.getPeerCertificate?.().serialNumber;
  return { status: reply.statusCode, headers: reply.headers, serial, body: await text(reply) };
}

/** Keeps one connection until it is told to go away, and sends no request twice. */
function http2Client(origin: string, { ca, servername, headers, method = 'GET', body }: Options) {
  let session: http2.ClientHttp2Session | undefined;
  let lastStreamId: number | undefined;

  async function request(path: string) {
    if (!session || session.closed || session.destroyed) {
      lastStreamId = undefined;
      session?.removeAllListeners('goaway');
      // Its streams report a connection's error.
      session = http2.connect(origin, { ca, servername }).on('error', () => {});
      session.on('goaway', (_, id) => (lastStreamId = id));
    }
    const signal = AbortSignal.timeout(20_000);
    const stream = session.request({ ...headers, ':method': method, ':path': path }, { signal });
    try {
      const [[head], reply] = await Promise.all([
        once(stream.end(body), 'response', { signal }),
        text(stream),
      ]);
      return { status: head[':status'], body: reply };
    } catch (error) {
      // The notice refuses no stream. Node then drops, unsent, a request that it has only queued.
      if (lastStreamId !== GOAWAY_NOTICE || stream.rstCode !== http2.constants.NGHTTP2_REFUSED_STREAM)
        throw error;
      return request(path);
    }
  }
  return { send: request, close: () => session?.close() };
}

const http1Client = (origin: string, options: Options) => ({
  send: (path: string) => send(origin + path, options),
  close: () => options.agent?.destroy(),
});

/** Runs `disturb` under steady load, and fails if a single request does. */
export async function expectNoLoss(
  address: string,
  options: Options,
  disturb: () => Promise<void>,
  { paths = ['/load'], withHttp2 = false } = {},
): Promise<void> {
  const post = { method: 'POST', body: 'never safe to replay' };
  const kinds = [
    ['new HTTP', 'http', {}],
    ['new HTTPS', 'https', post],
    ['kept-alive HTTP GET', 'http', { agent: new http.Agent({ keepAlive: true }) }],
    ['kept-alive HTTP POST', 'http', { ...post, agent: new http.Agent({ keepAlive: true }) }],
    ['kept-alive HTTPS', 'https', { agent: new https.Agent({ keepAlive: true }) }],
  ];
  if (withHttp2)
    kinds.push(['HTTP/2 GET', 'https', {}, http2Client], ['HTTP/2 POST', 'https', post, http2Client]);
  const counts = kinds.map(() => 0);
  const failures: string[] = [];
  const stop = new AbortController();
  const clients = kinds.map(async ([name, scheme, own, connect = http1Client], index) => {
    const client = connect(`${scheme}://${address}`, { ...options, ...own });
    while (!stop.signal.aborted) {
      const outcome = await client
        .send(paths[counts[index] % paths.length])
        .then(({ status, body }) => (status === 200 ? undefined : `${status} ${body}`), String);
      if (outcome) failures.push(`${new Date().toISOString()} ${name}: ${outcome}`);
      counts[index]++;
      await pause(PACE_MS);
    }
    client.close();
  });

  async function flowing(): Promise<void> {
    const from = [...counts];
    await expect
      .poll(() => counts.every((count, index) => count >= from[index] + REQUESTS_AROUND))
      .toBe(true);
  }
  try {
    await flowing();
    await disturb();
    await flowing();
  } finally {
    stop.abort();
    await Promise.all(clients);
  }
  const sent = counts.reduce((sum, count) => sum + count);
  console.log(`${failures.length} of ${sent} requests failed`);
  expect(failures.slice(0, 10)).toEqual([]);
}
