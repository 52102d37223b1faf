import { once } from 'node:events';
import * as http from 'node:http';
import * as http2 from 'node:http2';
import * as https from 'node:https';
import type { Readable, Writable } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import { createSecureContext } from 'node:tls';
import type { Order } from '../backends/http.ts';
import type { Headers } from '../credentials.ts';
import { LISTENER_PORTS, SERVER_NAME, authority } from '../network.ts';
import { payload } from '../random.ts';

export const TRANSPORTS = ['keep-alive', 'one-shot', 'TLS', 'one-shot TLS', 'HTTP/2', 'h2c'] as const;
export type Transport = (typeof TRANSPORTS)[number];

export const TLS = {
  servername: SERVER_NAME,
  secureContext: createSecureContext({ ca: authority.certificate }),
};
const PIECE_BYTES = 17_000;
/** With the default of 64 KiB for a whole session, a large body waits for a hundred turns of this process. */
const STREAM_WINDOW_BYTES = 512 * 1024;
const SLOW_READ_BYTES = 256 * 1024;

export interface Call {
  host: string;
  transport: Transport;
  path: string;
  order: Order;
  headers?: Headers;
  /** In place of the order's payload. */
  json?: object;
  /** The request's body declares no length. */
  chunked?: boolean;
  readSlowly?: boolean;
  /** The client leaves in the middle of this body. */
  abort?: 'upload' | 'download';
}

export interface Reply {
  /** 0 if no head came. */
  status: number;
  headers: http.IncomingHttpHeaders;
  body: Buffer;
  /** Why the reply is not whole. */
  broken?: string;
}

interface Opened {
  upload: Writable;
  head: Promise<{ status: number; headers: http.IncomingHttpHeaders; body: Readable }>;
}

export const agents = {
  'keep-alive': new http.Agent({ keepAlive: true }),
  TLS: new https.Agent({ keepAlive: true }),
};
const sessions = new Map<string, http2.ClientHttp2Session>();

/** A session that still carries a lasting stream stays open for it, and takes no other. */
export function closeHttpClients(): void {
  for (const agent of Object.values(agents)) agent.destroy();
  for (const session of sessions.values()) session.close();
  sessions.clear();
}

function openHttp2({ host, transport, path }: Call, method: string, headers: Headers): Opened {
  const origin =
    transport === 'h2c' ? `http://${host}:${LISTENER_PORTS.http}` : `https://${host}:${LISTENER_PORTS.https}`;
  let session = sessions.get(origin);
  // A session's failure is reported by its streams.
  if (!session || session.closed || session.destroyed) {
    const options = { ...TLS, maxSessionMemory: 200, settings: { initialWindowSize: STREAM_WINDOW_BYTES } };
    session = http2.connect(origin, options).on('error', () => {});
    session.once('connect', (connected) => connected.setLocalWindowSize(16 * STREAM_WINDOW_BYTES));
    sessions.set(origin, session);
  }
  const stream = session.request({ ':method': method, ':path': path, ':authority': SERVER_NAME, ...headers });
  const head: Opened['head'] = new Promise((resolve, reject) => {
    stream.once('response', (fields) =>
      resolve({ status: fields[':status']!, headers: fields, body: stream }),
    );
    stream.on('error', reject).once('close', () => reject(new Error(`reset with code ${stream.rstCode}`)));
  });
  return { upload: stream, head };
}

function openHttp1({ host, transport, path }: Call, method: string, headers: Headers): Opened {
  const agent = transport === 'keep-alive' || transport === 'TLS' ? agents[transport] : false;
  const options = { host, method, path, agent, headers: { host: SERVER_NAME, ...headers } };
  const request = transport.includes('TLS')
    ? https.request({ ...options, ...TLS, port: LISTENER_PORTS.https })
    : http.request({ ...options, port: LISTENER_PORTS.http });
  const head = once(
    request.on('error', () => {}),
    'response',
  );
  return {
    upload: request,
    head: head.then(([body]) => ({ status: body.statusCode, headers: body.headers, body })),
  };
}

export function open(call: Call, method: string, more: Headers = {}): Opened {
  const headers = {
    'x-soak': JSON.stringify(call.order),
    'x-request-id': call.order.id,
    ...call.headers,
    ...more,
  };
  const isHttp2 = call.transport === 'HTTP/2' || call.transport === 'h2c';
  return (isHttp2 ? openHttp2 : openHttp1)(call, method, headers);
}

export function requestBody({ json, order }: Call): Buffer {
  return json ? Buffer.from(JSON.stringify(json)) : payload(`${order.id}/up`, order.up ?? 0);
}

function write(upload: Writable, body: Buffer, { chunked, abort }: Call): void {
  if (abort === 'upload') {
    const leave = (): unknown => upload.destroy(new Error('the client left'));
    return void upload.write(body.subarray(0, body.length >> 1), () => setTimeout(leave, 50));
  }
  if (!chunked) return void (body.length > 0 ? upload.end(body) : upload.end());
  for (let at = 0; at < body.length; at += PIECE_BYTES) upload.write(body.subarray(at, at + PIECE_BYTES));
  upload.end();
}

/** Never rejects: a failure is in the reply, beside the bytes that came before it. */
export async function send(call: Call): Promise<Reply> {
  const sent = requestBody(call);
  const { upload, head } = open(call, sent.length > 0 ? 'POST' : 'GET', {
    ...(sent.length > 0 && !call.chunked && { 'content-length': String(sent.length) }),
    ...(call.json && { 'content-type': 'application/json' }),
  });
  write(upload, sent, call);

  const reply: Omit<Reply, 'body'> = { status: 0, headers: {} };
  const chunks: Buffer[] = [];
  try {
    const { body, ...fields } = await head;
    Object.assign(reply, fields);
    let sincePause = SLOW_READ_BYTES;
    for await (const chunk of body) {
      chunks.push(chunk);
      if (call.abort === 'download') throw new Error('the client left');
      if (!call.readSlowly || (sincePause += chunk.length) < SLOW_READ_BYTES) continue;
      await sleep(chunks.length === 1 ? 500 : 40);
      sincePause = 0;
    }
    const { rstCode } = body as http2.ClientHttp2Stream;
    if (rstCode) throw new Error(`reset with code ${rstCode}`);
  } catch (error) {
    reply.broken = (error as Error).message;
  }
  return { ...reply, body: Buffer.concat(chunks) };
}
