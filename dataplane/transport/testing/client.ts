import { type IncomingHttpHeaders, type OutgoingHttpHeaders, request } from 'node:http';
import { connect, constants } from 'node:http2';
import type { Readable, Writable } from 'node:stream';
import { onTestFinished } from 'vitest';
import type { Version } from './rig.ts';

export interface Call {
  method?: string;
  path?: string;
  headers?: OutgoingHttpHeaders;
  trailers?: Record<string, string>;
}

export interface Reply {
  status: number;
  headers: IncomingHttpHeaders;
  body: Readable;
}

export function connectHttp2(port: number) {
  const session = connect(`http://127.0.0.1:${port}`, { maxSendHeaderBlockLength: 512 * 1024 });
  session.on('error', () => {});
  onTestFinished(() => session.destroy());
  return session;
}

/** Starts a request with Node's client for either version, and leaves its body open. */
export function open(
  version: Version,
  port: number,
  { method = 'POST', path = '/', headers, trailers }: Call = {},
) {
  const { promise: reply, resolve, reject } = Promise.withResolvers<Reply>();
  reply.catch(() => {});
  const seen = { interim: [] as { status: number; link?: unknown }[], trailers: {} as IncomingHttpHeaders };
  let upload: Writable;
  let cancel: () => void;
  if (version === 'http1') {
    const fields = { connection: 'keep-alive', ...headers };
    const sent = request({
      host: '127.0.0.1',
      port,
      method,
      path,
      headers: fields,
      agent: false,
      maxHeaderSize: 2 ** 18,
    });
    sent.on('information', (info) => seen.interim.push({ status: info.statusCode, link: info.headers.link }));
    sent.on('response', (body) => {
      body.on('end', () => (seen.trailers = body.trailers)).on('error', () => {});
      resolve({ status: body.statusCode!, headers: body.headers, body });
    });
    if (trailers !== undefined) sent.addTrailers(trailers);
    if (method !== 'GET' && method !== 'HEAD') sent.flushHeaders();
    upload = sent;
    cancel = () => sent.destroy();
  } else {
    const stream = connectHttp2(port).request(
      { ':method': method, ':path': path, ...headers },
      { waitForTrailers: method !== 'GET' && method !== 'HEAD' },
    );
    stream.on('wantTrailers', () => stream.sendTrailers(trailers ?? {}));
    stream.on('headers', (fields) =>
      seen.interim.push({ status: Number(fields[':status']), link: fields.link }),
    );
    stream.on('trailers', (fields) => (seen.trailers = fields));
    stream.on('response', (fields) => resolve({ status: fields[':status']!, headers: fields, body: stream }));
    upload = stream;
    cancel = () => stream.close(constants.NGHTTP2_CANCEL);
  }
  upload.on('error', reject);
  onTestFinished(cancel);
  return { upload, reply, seen, cancel };
}

export async function readAll(body: Readable): Promise<Buffer> {
  const chunks: Buffer[] = [];
  for await (const chunk of body.iterator({ destroyOnReturn: false })) chunks.push(chunk);
  return Buffer.concat(chunks);
}

export async function call(version: Version, port: number, options: Call & { body?: string | Buffer } = {}) {
  const method = options.method ?? (options.body === undefined ? 'GET' : 'POST');
  const { upload, reply, seen } = open(version, port, { ...options, method });
  upload.end(options.body);
  const { status, headers, body } = await reply;
  const bytes = await readAll(body);
  const text = bytes.toString();
  const code =
    headers['content-type'] === 'application/problem+json' && text ? JSON.parse(text).code : undefined;
  return { status, headers, bytes, text, code, ...seen };
}

/** Writes until the peer has taken nothing for a while, or `maxBytes` are out. Gives the bytes written. */
export async function writeUntilBlocked(stream: Writable, maxBytes: number): Promise<number> {
  const chunk = Buffer.alloc(256 * 1024, 'x');
  let written = 0;
  while (written < maxBytes) {
    written += chunk.length;
    if (stream.write(chunk)) continue;
    const drained = await new Promise((resolve) => {
      const timer = setTimeout(resolve, 300, false);
      stream.once('drain', () => (clearTimeout(timer), resolve(true)));
    });
    if (!drained) break;
  }
  return written;
}
