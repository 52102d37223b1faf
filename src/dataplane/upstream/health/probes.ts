import { type ClientHttp2Stream, connect, type OutgoingHttpHeaders } from 'node:http2';
import type { Socket } from 'node:net';
import type { HealthCheckConfig, Probe } from '../../../protocol/backend-policy.ts';
import { nodeHttp } from '../../node-http.ts';
import { Endpoint } from '../endpoint.ts';
import { healthRequest, isServing } from './grpc-health.ts';

const USER_AGENT = 'sluice-health-check';
const MAX_GRPC_REPLY_BYTES = 4096;

/** Given why the check failed, or nothing if it passed. The reason never quotes the backend. */
type Settle = (fault: string | undefined) => void;
type HttpProbe = Extract<Probe, { type: 'http' }>;

function codeOf(error: Error): string {
  return (error as NodeJS.ErrnoException).code ?? 'the connection failed';
}

function statusFault(status: number, { statuses }: HttpProbe): string | undefined {
  return (statuses?.includes(status) ?? (status >= 200 && status < 400)) ? undefined : `status ${status}`;
}

function openStream(socket: Socket, headers: OutgoingHttpHeaders, settle: Settle): ClientHttp2Stream {
  const session = connect('http://backend', {
    createConnection: () => socket,
    settings: { enablePush: false },
  });
  session.on('error', (error: Error) => settle(codeOf(error)));
  return session
    .request({ ...headers, 'user-agent': USER_AGENT })
    .on('error', (error: Error) => settle(codeOf(error)))
    .on('close', () => settle('the stream closed with no answer'));
}

function askGrpc(socket: Socket, origin: OutgoingHttpHeaders, service: string, settle: Settle): void {
  const call = { ':method': 'POST', ':path': '/grpc.health.v1.Health/Check' };
  const stream = openStream(
    socket,
    { ...origin, ...call, 'content-type': 'application/grpc', te: 'trailers' },
    settle,
  );
  let reply = Buffer.alloc(0);
  let grpcStatus = NaN;
  const readStatus = (fields: Record<string, unknown>): void =>
    void (grpcStatus = Number(fields['grpc-status']));
  stream.on('response', readStatus).on('trailers', readStatus);
  stream.on('data', (chunk: Buffer) => {
    reply = Buffer.concat([reply, chunk]);
    if (reply.length > MAX_GRPC_REPLY_BYTES) settle('the reply is too large');
  });
  stream.on('end', () => {
    if (grpcStatus !== 0) settle(Number.isNaN(grpcStatus) ? 'no gRPC status' : `gRPC status ${grpcStatus}`);
    else settle(isServing(reply) ? undefined : 'not SERVING');
  });
  stream.end(healthRequest(service));
}

function ask(socket: Socket, target: Endpoint, probe: Probe, http2: boolean, settle: Settle): void {
  if (probe.type === 'tcp') return settle(undefined);
  const host = (probe.type === 'http' ? probe.host : undefined) ?? target.tls?.servername ?? target.label;
  const origin = { ':scheme': target.tls === undefined ? 'http' : 'https', ':authority': host };
  if (probe.type === 'grpc') return askGrpc(socket, origin, probe.service, settle);
  const { path } = probe;
  if (http2) {
    openStream(socket, { ...origin, ':path': path }, settle).on('response', (fields) =>
      settle(statusFault(fields[':status']!, probe)),
    );
    return;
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
