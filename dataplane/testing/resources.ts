import { DEFAULT_SETTINGS } from '../../common/config/settings.ts';

export function settings({ limits = {}, timeouts = {}, ...rest } = {}) {
  return {
    type: 'settings',
    id: 'settings',
    ...DEFAULT_SETTINGS,
    limits: { ...DEFAULT_SETTINGS.limits, ...limits },
    timeouts: { ...DEFAULT_SETTINGS.timeouts, ...timeouts },
    ...rest,
  };
}

export function listener(port: number, fields = {}) {
  return { type: 'listener', id: 'web', port, protocol: 'HTTP', ...fields };
}

export function endpoints(backendId: string, ...ports: (number | object)[]) {
  const list = ports.map((port) => (typeof port === 'number' ? { address: '127.0.0.1', port } : port));
  return { type: 'endpoints', id: `${backendId}/slice`, backend: backendId, endpoints: list };
}

/** The two resources of a backend whose endpoints are these loopback ports. */
export function backend(id: string, ports: number | (number | object)[], fields = {}) {
  return [{ type: 'backend', id, protocol: 'http1', ...fields }, endpoints(id, ...[ports].flat())];
}

export function prefix(value: string, fields = {}) {
  return { path: { type: 'PathPrefix', value }, ...fields };
}

/** By default a rule sends everything to the backend `app`. */
export function rule(fields = {}) {
  return { matches: [prefix('/')], filters: [], backends: [{ backend: 'app', weight: 1 }], ...fields };
}

export function httpRoute(
  name: string,
  rules = [rule()],
  { listener = 'web', hostnames = [] as string[], policies = [] as string[], grpc = false } = {},
) {
  return {
    type: 'httpRoute',
    id: `${grpc ? 'GRPCRoute' : 'HTTPRoute'}/default/${name}`,
    grpc,
    seniority: name,
    attachments: [{ listener, hostnames, policies: rules.map(() => policies) }],
    rules,
  };
}

export function streamRoute(
  name: string,
  backendId: string,
  { listener = 'web', hostnames = [] as string[] } = {},
) {
  return {
    type: 'streamRoute',
    id: `TCPRoute/default/${name}`,
    seniority: name,
    attachments: [{ listener, hostnames }],
    backends: [{ backend: backendId, weight: 1 }],
  };
}
