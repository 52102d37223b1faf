import type { Socket } from 'node:net';
import type { GatewayParts } from '../../parts.ts';
import type { StreamRecord } from '../../telemetry/recorder.ts';
import type { Endpoint } from '../../upstream/endpoint.ts';
import { splice } from '../tunnel.ts';

const MAX_CONNECT_ATTEMPTS = 3;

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
  const tried: Endpoint[] = [];

  function finish(bytesReceived: number, bytesSent: number, failure?: string): void {
    const path = { route: route?.id, backend: backendId, endpoint: tried.at(-1)?.label };
    const record = {
      protocol,
      port,
      client: request.client,
      host,
      ...path,
      bytesReceived,
      bytesSent,
      failure,
    };
    parts.recorder.stream(record, startedAt);
  }

  function refuse(failure: string): void {
    client.destroy();
    finish(0, 0, failure);
  }

  function attempt(): void {
    if (client.destroyed) return refuse('client_closed');
    const endpoint = tried.length < MAX_CONNECT_ATTEMPTS ? backend?.pick(tried) : undefined;
    if (endpoint === undefined) return refuse(tried.length === 0 ? 'no_endpoints' : 'backend_unreachable');
    tried.push(endpoint);
    endpoint.active++;
    const { connectMs, tunnelIdleMs } = parts.environment.settings.timeouts;
    const options = { timeoutMs: connectMs, allowHalfOpen: true, raw: !request.terminated };
    const upstream = endpoint.connect(options, (error) => {
      if (error !== undefined || client.destroyed) {
        endpoint.active--;
        upstream.destroy();
        return attempt();
      }
      splice(client, upstream, tunnelIdleMs, (received, sent) => {
        endpoint.active--;
        finish(received, sent);
      });
    });
  }

  if (route === undefined) refuse('route_not_found');
  else if (backend === undefined || backend.config?.broken !== undefined) refuse('invalid_backend');
  else if (backend.resolving === undefined) attempt();
  else void backend.resolving.then(attempt);
}
