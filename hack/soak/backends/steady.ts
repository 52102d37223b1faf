import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { createServer as createHttp1Server, type IncomingHttpHeaders } from 'node:http';
import { createServer as createHttp2Server } from 'node:http2';
import { createServer as createTlsServer } from 'node:https';
import { createServer as createTcpServer, type Server } from 'node:net';
import { pipeline } from 'node:stream';
import { promisify } from 'node:util';
import * as grpc from '@grpc/grpc-js';
import { WebSocketServer } from 'ws';
import type { Ledger } from '../ledger.ts';
import { BACKEND_HOST, SERVER_NAME, SERVICE_PORTS, authority } from '../network.ts';
import { checkCaller, httpBackend } from './http.ts';

/** Longer than the gateway keeps an idle connection, so that the backend never closes one first. */
const KEEP_ALIVE = { keepAliveTimeout: 60_000 };

const asIs = (bytes: Buffer): Buffer => bytes;

function method(path: string, streams: boolean): grpc.MethodDefinition<Buffer, Buffer> {
  const codec = { requestSerialize: asIs, requestDeserialize: asIs, responseSerialize: asIs };
  return { path, requestStream: streams, responseStream: streams, ...codec, responseDeserialize: asIs };
}

export const ECHO_SERVICE = {
  unary: method('/soak.Echo/Unary', false),
  stream: method('/soak.Echo/Stream', true),
};

async function startGrpc(ledger: Ledger): Promise<void> {
  const admit = ({ metadata }: { metadata: grpc.Metadata }): void =>
    checkCaller(ledger, 'a gRPC call', metadata.getMap() as IncomingHttpHeaders);
  const server = new grpc.Server();
  server.addService(ECHO_SERVICE, {
    unary(call: grpc.ServerUnaryCall<Buffer, Buffer>, reply: grpc.sendUnaryData<Buffer>) {
      admit(call);
      reply(null, call.request);
    },
    stream(call: grpc.ServerDuplexStream<Buffer, Buffer>) {
      admit(call);
      call.on('data', (message: Buffer) => call.write(message)).on('end', () => call.end());
    },
  });
  const address = `${BACKEND_HOST}:${SERVICE_PORTS.grpc}`;
  await promisify(server.bindAsync).call(server, address, grpc.ServerCredentials.createInsecure());
}

/** The backends that never fail unasked. They live in this process, and end with it. */
export async function startSteadyBackends(ledger: Ledger): Promise<void> {
  ledger.require('mirror copy', 'upload broken off at the backend');
  const { certificate: cert, key } = await authority.issue(SERVER_NAME);
  const http1 = createHttp1Server(KEEP_ALIVE, httpBackend('http1', ledger));
  new WebSocketServer({ server: http1 }).on('connection', (socket, { headers }) => {
    checkCaller(ledger, 'a WebSocket', headers);
    socket.on('message', (message: Buffer) => socket.send(message)).on('error', () => {});
  });
  const servers: [Server, number][] = [
    [http1, SERVICE_PORTS.http1],
    [createHttp2Server(httpBackend('http2', ledger) as never), SERVICE_PORTS.http2],
    [createTlsServer({ ...KEEP_ALIVE, cert, key }, httpBackend('tls', ledger)), SERVICE_PORTS.tls],
    [createHttp1Server(KEEP_ALIVE, httpBackend('mirror', ledger)), SERVICE_PORTS.mirror],
    [
      createTcpServer({ allowHalfOpen: true }, (socket) => pipeline(socket, socket, () => {})),
      SERVICE_PORTS.tcp,
    ],
  ];
  const udp = createSocket('udp4').on('message', (message, from) =>
    udp.send(message, from.port, from.address),
  );
  await Promise.all([
    ...servers.map(([server, port]) => once(server.listen(port, BACKEND_HOST), 'listening')),
    once(udp.bind(SERVICE_PORTS.udp, BACKEND_HOST), 'listening'),
    startGrpc(ledger),
  ]);
}
