import type { Socket } from 'node:net';
import type { HealthCheckConfig, Probe } from '../../../../common/config/backend-policy.ts';
import { nodeHttp } from '../../../../common/net/node-http.ts';
import { DEFAULT_SETTINGS } from '../../../../common/config/settings.ts';
import { BoundedBuffer } from '../../../memory/bounded-buffer.ts';
import { firstHeader, type Headers } from '../../../http/headers.ts';
import { sendableValue } from '../../../http/fields.ts';
import { Endpoint } from '../../../upstream/endpoint.ts';
import type { BodySink } from '../../../http/request-body.ts';
import { Http2Client } from '../../../transport/http2/client.ts';

/** Given why the check failed, or nothing if it passed. The reason never quotes the backend. */
export type Settle = (fault: string | undefined) => void;

interface ProbeRequest {
  /** The pseudo-fields and `TE`. */
  own: Headers;
  headers: Headers;
  body: Buffer | undefined;
}

/** Sends the only request of a connection. `onHead` gives a sink if it wants the reply's body. */
function askHttp2(
  socket: Socket,
  { own, headers, body }: ProbeRequest,
  settle: Settle,
  onHead: (status: number, headers: Headers) => BodySink | undefined,
): void {
  const stream = new Http2Client(socket, DEFAULT_SETTINGS.limits).open({
    wantsNoBody: false,
    interim() {},
    sent() {},
    head(status, fields) {
      const sink = onHead(status, fields);
      if (sink === undefined) stream.inflow.discard();
      else stream.inflow.attach(sink);
    },
    streamClosed() {
      if (!stream.inflow.complete) settle('the stream closed with no answer');
    },
  });
  stream.sendHead(own, headers, body === undefined);
  if (body === undefined) return;
  stream.write(body);
  stream.end(undefined);
}

// The two messages of grpc.health.v1.Health/Check have one field each, which needs no protobuf library.
const FRAME_PREFIX_BYTES = 5;
const SERVICE_TAG = 0x0a;
const STATUS_TAG = 0x08;
const SERVING = 1;

/** `service` is at most 16,383 bytes, whose length takes two. */
function healthRequest(service: string): Buffer {
  const name = Buffer.from(service);
  const length = name.length < 0x80 ? [name.length] : [(name.length & 0x7f) | 0x80, name.length >> 7];
  const frame = Buffer.concat([
    Buffer.alloc(FRAME_PREFIX_BYTES),
    Buffer.from([SERVICE_TAG, ...length]),
    name,
  ]);
  frame.writeUInt32BE(frame.length - FRAME_PREFIX_BYTES, 1);
  return frame;
}

/** The request offers no compression, and the status is the reply's first field. */
function isServing(frame: Buffer): boolean {
  return (
    frame[0] === 0 && frame[FRAME_PREFIX_BYTES] === STATUS_TAG && frame[FRAME_PREFIX_BYTES + 1] === SERVING
  );
}

const USER_AGENT = 'sluice-health-check';
const MAX_GRPC_REPLY_BYTES = 4096;

type HttpProbe = Extract<Probe, { type: 'http' }>;

function codeOf(error: Error): string {
  return (error as NodeJS.ErrnoException).code ?? 'the connection failed';
}

function statusFault(status: number, { statuses }: HttpProbe): string | undefined {
  return (statuses?.includes(status) ?? (status >= 200 && status < 400)) ? undefined : `status ${status}`;
}

function askGrpc(socket: Socket, origin: Headers, service: string, settle: Settle): void {
  const call = [':method', 'POST', ...origin, ':path', '/grpc.health.v1.Health/Check', 'te', 'trailers'];
  const reply = new BoundedBuffer(MAX_GRPC_REPLY_BYTES);
  const headers = ['content-type', 'application/grpc', 'user-agent', USER_AGENT];
  askHttp2(socket, { own: call, headers, body: healthRequest(service) }, settle, (_, head) => ({
    write: (chunk) => void (reply.append(chunk) || settle('the reply is too large')),
    flush: () => true,
    end(trailers) {
      const status = Number(firstHeader(trailers ?? head, 'grpc-status'));
      if (status !== 0) settle(Number.isNaN(status) ? 'no gRPC status' : `gRPC status ${status}`);
      else settle(isServing(reply.bytes) ? undefined : 'not SERVING');
    },
  }));
}

function ask(socket: Socket, target: Endpoint, probe: Probe, http2: boolean, settle: Settle): void {
  if (probe.type === 'tcp') return settle(undefined);
  socket.on('error', (error) => settle(codeOf(error)));
  const host = (probe.type === 'http' ? probe.host : undefined) ?? target.tls?.servername ?? target.label;
  const origin = [':scheme', target.tls === undefined ? 'http' : 'https', ':authority', sendableValue(host)];
  if (probe.type === 'grpc') return askGrpc(socket, origin, probe.service, settle);
  const { path } = probe;
  if (http2) {
    const own = [':method', 'GET', ...origin, ':path', sendableValue(path)];
    const request = { own, headers: ['user-agent', USER_AGENT], body: undefined };
    return askHttp2(socket, request, settle, (status) => void settle(statusFault(status, probe)));
  }
  nodeHttp
    .request({
      createConnection: () => socket,
      path,
      headers: { host, 'user-agent': USER_AGENT, connection: 'close' },
    })
    .on('response', (reply) => settle(statusFault(reply.on('error', () => {}).resume().statusCode!, probe)))
    .on('error', (error) => settle(codeOf(error)))
    .end();
}

/**
 * Checks an endpoint once, on a connection of its own: a pooled one would hide a listener that has
 * stopped accepting. `done` runs once, unless the function that this gives is called first.
 */
export function probeEndpoint(
  endpoint: Endpoint,
  { probe, port = endpoint.port, timeoutMs }: HealthCheckConfig,
  speaksHttp2: boolean,
  done: Settle,
): () => void {
  const target = port === endpoint.port ? endpoint : new Endpoint(endpoint.address, port, undefined);
  const http2 = probe.type === 'grpc' || (speaksHttp2 && target === endpoint);
  let settled = false;
  const settle: Settle = (fault) => {
    if (settled) return;
    settled = true;
    // A reply that is still arriving gets until the deadline, so that its server sees no reset.
    socket.end();
    done(fault);
  };
  const alpn = probe.type === 'tcp' ? undefined : http2 ? 'h2' : 'http/1.1';
  const socket = target.connect({ alpn, timeoutMs }, (error) => {
    try {
      if (error === undefined) ask(socket, target, probe, http2, settle);
      else settle(codeOf(error));
    } catch (thrown) {
      settle(codeOf(thrown as Error));
    }
  });
  const cancel = (): void => {
    settled = true;
    socket.destroy();
  };
  const deadline = setTimeout(() => {
    settle('no answer in time');
    cancel();
  }, timeoutMs).unref();
  if (probe.type === 'tcp') socket.resume();
  socket.once('close', () => settled && clearTimeout(deadline)).unref();
  return cancel;
}
