import type { Socket } from 'node:net';
import { performance } from 'node:perf_hooks';
import type { TLSSocket } from 'node:tls';
import type { GatewayParts } from './parts.ts';
import type { StreamRecord } from '../telemetry/recorder.ts';
import { Dial } from '../upstream/dial.ts';
import { splice } from '../transport/tunnel.ts';

export interface RelayRequest extends Pick<StreamRecord, 'protocol' | 'port' | 'client'> {
  listener: string;
  /** The SNI name, or empty. */
  host: string;
  /** The gateway ended the client's TLS, so the backend's TLS policy applies. */
  terminated: boolean;
}

/** Joins a client's connection to a backend of the TLS or TCP route that claims it. */
export function relayConnection(client: Socket, request: RelayRequest, parts: GatewayParts): void {
  const startedAt = performance.now();
  const { protocol, port, host } = request;
  const route = parts.streamRoutes.find(request.listener, host);
  const backendId = route?.backends.next();
  const backend = backendId === undefined ? undefined : parts.backends.get(backendId);

  function finish(dial: Dial | undefined, bytesReceived: number, bytesSent: number, failure?: string): void {
    const path = {
      route: route?.id,
      backend: dial?.backend.id ?? backendId,
      endpoint: dial?.endpoint?.label,
    };
    const record = {
      protocol,
      port,
      client: request.client,
      host,
      ...path,
      bytesReceived,
      bytesSent,
      failure,
      failureDetail: dial?.failureDetail,
    };
    parts.recorder.stream(record, startedAt);
  }

  function refuse(failure: string, dial?: Dial): void {
    client.destroy();
    finish(dial, 0, 0, failure);
  }

  if (route === undefined) return refuse('route_not_found');
  if (backend === undefined) return refuse('invalid_backend');
  const { connectMs, tunnelIdleMs } = parts.environment.settings.timeouts;
  // gRPC servers refuse TLS that names no protocol.
  const agreed = (client as Partial<TLSSocket>).alpnProtocol;
  const alpn = agreed && /^[ -~]+$/.test(agreed) ? agreed : undefined;
  const dial: Dial = new Dial(backend, {
    socket: client,
    address: request.client,
    host,
    options: { alpn, timeoutMs: connectMs, allowHalfOpen: true, raw: !request.terminated },
    failed: (failure) => refuse(failure, dial),
    connected(upstream) {
      splice(client, upstream, tunnelIdleMs, (received, sent) => {
        dial.hangUp();
        finish(dial, received, sent);
      });
    },
  });
  dial.begin();
}
