import { configMap } from '../../e2e/apiserver/testing/cluster.ts';
import { gateway, policy, route } from '../../e2e/testing/manifests.ts';
import { AUTH_SPEC, CONSUMERS } from './credentials.ts';
import { BACKEND_HOST, LISTENER_PORTS, SERVER_NAME, SERVICE_PORTS, authority } from './network.ts';
import type { ServiceName } from './network.ts';

const GROUP = 'gateway.networking.k8s.io';
const SLUICE_GROUP = 'gateway.sluice.dev';

/** What the route `limited` admits at once from one bucket. */
export const BURST_LIMIT = 2;
export const REDIS_TIMEOUT_MS = 2_000;
/** Short, so that a rest empties the pools. A UDP session must outlast a stall of its backend. */
const BACKEND_IDLE_MS = 3_000;
export const UDP_IDLE_MS = 15_000;

const ref = (name: ServiceName) => ({ name, port: SERVICE_PORTS[name] });
const targets = (kind: string, ...names: string[]) =>
  names.map((name) => ({ group: kind === 'Service' ? '' : GROUP, kind, name }));
const routeTo = (name: string, to: ServiceName, rule: object = {}) =>
  route(name, to, { backendRefs: [ref(to)], ...rule });

const stamp = (version: number) => ({
  type: 'ResponseHeaderModifier',
  responseHeaderModifier: { set: [{ name: 'x-version', value: String(version) }] },
});

/** The API server takes no loopback address in an EndpointSlice, so every backend is an external name. */
function service(name: string, backend: ServiceName) {
  const port = {
    port: SERVICE_PORTS[backend],
    protocol: backend === 'udp' ? 'UDP' : 'TCP',
    ...(backend === 'http2' && { appProtocol: 'kubernetes.io/h2c' }),
  };
  const spec = { type: 'ExternalName', externalName: BACKEND_HOST, ports: [port] };
  return { apiVersion: 'v1', kind: 'Service', metadata: { name }, spec };
}

function otherRoute(kind: string, to: ServiceName) {
  const spec = { parentRefs: [{ name: 'edge', sectionName: to }], rules: [{ backendRefs: [ref(to)] }] };
  return { apiVersion: `${GROUP}/v1`, kind, metadata: { name: to }, spec };
}

export async function certificateSecret() {
  const { certificate, key } = await authority.issue(SERVER_NAME);
  const data = { 'tls.crt': btoa(certificate), 'tls.key': btoa(String(key)) };
  return { apiVersion: 'v1', kind: 'Secret', metadata: { name: 'edge' }, type: 'kubernetes.io/tls', data };
}

/** A route to the HTTP/1 backend whose replies tell its version. */
export function versionedRoute(name: string, version: number) {
  return routeTo(name, 'http1', { filters: [stamp(version)] });
}

/** The route names its policy, and so must stay closed in whatever order the three come and go. */
export function churnedObjects(name: string, version: number) {
  const guard = { type: 'ExtensionRef', extensionRef: { group: SLUICE_GROUP, kind: 'AuthPolicy', name } };
  const backendRefs = [{ name, port: SERVICE_PORTS.http1 }];
  return [
    service(name, 'http1'),
    policy('AuthPolicy', name, { ...AUTH_SPEC, targetRefs: undefined }),
    route(name, name, { backendRefs, filters: [guard, stamp(version)] }),
  ];
}

function edge(redisUrl: string): object[] {
  const { http, https, tcp, udp, grpc } = LISTENER_PORTS;
  const spec = {
    redis: { url: redisUrl, timeout: `${REDIS_TIMEOUT_MS}ms` },
    // The clients and backends share one thread, which a busy machine can hold up for seconds.
    timeouts: {
      backendIdle: `${BACKEND_IDLE_MS}ms`,
      udpIdle: `${UDP_IDLE_MS}ms`,
      connect: '30s',
      requestHead: '30s',
    },
    // The cache is full by the end of the warm-up, and from then on evicts.
    limits: { maxCacheSize: '128Ki' },
  };
  const kind = 'GatewayParameters';
  return [
    { apiVersion: `${SLUICE_GROUP}/v1alpha1`, kind, metadata: { name: 'edge' }, spec },
    gateway(http, {
      infrastructure: { parametersRef: { group: SLUICE_GROUP, kind, name: 'edge' } },
      listeners: [
        { name: 'http', protocol: 'HTTP', port: http },
        { name: 'https', protocol: 'HTTPS', port: https, tls: { certificateRefs: [{ name: 'edge' }] } },
        { name: 'tcp', protocol: 'TCP', port: tcp },
        { name: 'udp', protocol: 'UDP', port: udp },
        { name: 'grpc', protocol: 'HTTP', port: grpc, allowedRoutes: { kinds: [{ kind: 'GRPCRoute' }] } },
      ],
    }),
  ];
}

function policies(): object[] {
  const guarded = targets('HTTPRoute', 'guarded', 'cached', 'orders', 'mirrored');
  const schema = { type: 'object', required: ['id', 'note'], properties: { note: { type: 'string' } } };
  const bucket = ["request.headers['x-soak-bucket']"];
  return [
    policy('AuthPolicy', 'callers', {
      ...AUTH_SPEC,
      targetRefs: [...guarded, ...targets('GRPCRoute', 'grpc')],
    }),
    policy('RateLimitPolicy', 'guarded', {
      limits: [
        { name: 'ample', requests: 100_000, window: '1s', by: ['identity.subject'] },
        { name: 'places', concurrent: 10_000 },
      ],
    }),
    policy('RateLimitPolicy', 'limited', {
      limits: [{ name: 'tight', requests: 1, window: '20s', burst: BURST_LIMIT, by: bucket }],
    }),
    policy('CachePolicy', 'cached', { defaultTTL: '20s', varyBy: ['identity.subject'] }),
    policy('ValidationPolicy', 'orders', { jsonSchema: { inline: JSON.stringify(schema) } }),
    policy('TransformPolicy', 'orders', {
      request: { json: { remove: ['discount'], set: [{ path: 'buyer', value: 'identity.subject' }] } },
      response: { json: { mask: [{ path: 'card', keepLast: 4 }] } },
    }),
    policy('BackendPolicy', 'spared', {
      targetRefs: targets('Service', 'spared'),
      healthCheck: { tcp: {}, interval: '1s', timeout: '30s' },
      failover: { backendRef: ref('http1') },
    }),
    {
      apiVersion: `${GROUP}/v1`,
      kind: 'BackendTLSPolicy',
      metadata: { name: 'tls' },
      spec: {
        targetRefs: targets('Service', 'tls'),
        validation: {
          hostname: SERVER_NAME,
          caCertificateRefs: [{ group: '', kind: 'ConfigMap', name: 'ca' }],
        },
      },
    },
  ];
}

/** All that stays for the whole run. */
export async function standingObjects(redisUrl: string): Promise<object[]> {
  const retry = { attempts: 2, codes: [503], backoff: '10ms' };
  return [
    ...edge(redisUrl),
    await certificateSecret(),
    configMap('ca', { 'ca.crt': authority.certificate }),
    ...(Object.keys(SERVICE_PORTS) as ServiceName[]).map((name) => service(name, name)),
    service('spared', 'mortal'),
    ...CONSUMERS,
    ...policies(),
    ...['http1', 'guarded', 'marker'].map((name) => versionedRoute(name, 0)),
    ...['limited', 'cached', 'orders'].map((name) => routeTo(name, 'http1')),
    ...(['http2', 'tls', 'mortal'] as const).map((name) => routeTo(name, name)),
    routeTo('retried', 'http1', { retry }),
    routeTo('mirrored', 'http1', {
      filters: [{ type: 'RequestMirror', requestMirror: { backendRef: ref('mirror') } }],
    }),
    route('spared', 'spared', { backendRefs: [{ name: 'spared', port: SERVICE_PORTS.mortal }], retry }),
    otherRoute('TCPRoute', 'tcp'),
    otherRoute('UDPRoute', 'udp'),
    otherRoute('GRPCRoute', 'grpc'),
  ];
}
