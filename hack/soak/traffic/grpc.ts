import * as grpc from '@grpc/grpc-js';
import { ECHO_SERVICE } from '../backends/steady.ts';
import type { Headers } from '../credentials.ts';
import { LISTENER_PORTS, PROXY_HOSTS } from '../network.ts';

// The library's own retries would hide a call that the gateway dropped.
const OPTIONS = { 'grpc.enable_retries': 0, 'grpc.enable_http_proxy': 0 };

const clients = new Map(
  PROXY_HOSTS.map((host) => [
    host,
    new grpc.Client(`ipv4:${host}:${LISTENER_PORTS.grpc}`, grpc.credentials.createInsecure(), OPTIONS),
  ]),
);

export function callGrpc(
  host: string,
  headers: Headers,
  message: Buffer,
): Promise<{ code: number; echo?: Buffer }> {
  const { path, requestSerialize, responseDeserialize } = ECHO_SERVICE.unary;
  const metadata = grpc.Metadata.fromHttp2Headers(headers);
  return new Promise((resolve) => {
    clients
      .get(host)!
      .makeUnaryRequest(path, requestSerialize, responseDeserialize, message, metadata, (error, echo) =>
        resolve({ code: error?.code ?? grpc.status.OK, echo }),
      );
  });
}

export function openGrpcStream(host: string, headers: Headers): grpc.ClientDuplexStream<Buffer, Buffer> {
  const { path, requestSerialize, responseDeserialize } = ECHO_SERVICE.stream;
  const metadata = grpc.Metadata.fromHttp2Headers(headers);
  return clients.get(host)!.makeBidiStreamRequest(path, requestSerialize, responseDeserialize, metadata);
}
