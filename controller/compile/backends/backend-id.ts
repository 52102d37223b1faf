import type { ServicePort, ServiceSpec } from '../core/api/core.ts';

/** `passthrough` carries the client's own TLS, so no BackendTLSPolicy applies to it. */
export type Carrier = 'tcp' | 'passthrough' | 'udp';

export interface BackendName {
  /** `namespace/name`. */
  service: string;
  port: number;
  carrier: Carrier;
}

/** A Gateway, and the id of a backend that it sends to. */
export interface BackendUse {
  gateway: string;
  id: string;
}

export function backendId({ service, port, carrier }: BackendName): string {
  return carrier === 'tcp' ? `${service}:${port}` : `${service}:${port}/${carrier}`;
}

export function parseBackendId(id: string): BackendName {
  const colon = id.lastIndexOf(':');
  const [port, carrier = 'tcp'] = id.slice(colon + 1).split('/');
  return { service: id.slice(0, colon), port: Number(port), carrier: carrier as Carrier };
}

export function protocolOf(carrier: Carrier): string {
  return carrier === 'udp' ? 'UDP' : 'TCP';
}

export function findPort(spec: ServiceSpec, { port, carrier }: BackendName): ServicePort | undefined {
  const found = spec.ports?.find(
    (each) => each.port === port && (each.protocol ?? 'TCP') === protocolOf(carrier),
  );
  // An ExternalName Service is only a name, and need not list its ports.
  return found ?? (spec.type === 'ExternalName' ? { port } : undefined);
}
