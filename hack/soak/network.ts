import { createAuthority } from '../../dataplane/testing/certificates.ts';
import { freePorts } from '../tools/process.ts';

// Off 127.0.0.1, where an outgoing connection could take the port of a process that is restarting.
export const PROXY_HOSTS = ['127.0.0.11', '127.0.0.12'];
export const BACKEND_HOST = '127.0.0.13';
export const CONTROLLER_HOST = '127.0.0.14';

export const SERVER_NAME = 'soak.test';
export const authority = await createAuthority('Soak CA');

const LISTENERS = ['http', 'https', 'grpc', 'tcp', 'udp'] as const;
const SERVICES = ['http1', 'http2', 'tls', 'mirror', 'mortal', 'grpc', 'tcp', 'udp'] as const;
const CONTROL = ['admin', 'stream'] as const;

const free = await freePorts(LISTENERS.length + SERVICES.length + CONTROL.length);

function assign<Name extends string>(names: readonly Name[]): Record<Name, number> {
  return Object.fromEntries(names.map((name) => [name, free.pop()])) as Record<Name, number>;
}

export const LISTENER_PORTS = assign(LISTENERS);
export const SERVICE_PORTS = assign(SERVICES);
export const CONTROL_PORTS = assign(CONTROL);

export type ServiceName = (typeof SERVICES)[number];
