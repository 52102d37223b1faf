export const proxyTitles = {
  sluice: 'Sluice',
  earlier: 'Earlier Sluice',
  envoy: 'Envoy',
  haproxy: 'HAProxy',
  nginx: 'nginx',
  relay: 'Bare Node',
};
export type ProxyName = keyof typeof proxyTitles;

export const connections = 64;
const manyRoutes = 5000;

/** What wrk cannot send or check. Each field that is absent is as in the plain case. */
export interface Traffic {
  /** The backend speaks HTTP/1.1 unless this is `grpc`. */
  protocol?: 'h2c' | 'grpc';
  tls?: boolean;
  /** A new connection for each request. */
  reconnect?: boolean;
  /** Requests in flight on each connection. There are fewer connections by the same factor. */
  streams?: number;
  /** Which body is a megabyte long. */
  large?: 'request' | 'reply';
}

export interface Case {
  title: string;
  proxies: ProxyName[];
  /** The most CPU that Sluice may spend on a request, as a share of a peer's or of its own baseline's. */
  goals?: Partial<Record<ProxyName | 'baseline', number>>;
  /** The case that Sluice is compared with, and that therefore runs whenever this one does. */
  baseline?: string;
  traffic?: Traffic;
  /** The request matches the last of this many routes. */
  routes?: number;
  workers?: number;
  /** Present: a JWT is checked and each user is limited. `fresh` sends no token twice. */
  tokens?: 'reused' | 'fresh';
  /** Sluice keeps its counters in Redis. Envoy keeps its own in memory in every case. */
  redis?: boolean;
  /** An HTTPPolicy on the Gateway sets one fixed response header. */
  header?: boolean;
  /** The reply comes from the cache. */
  cached?: boolean;
  /** The reply is composed from one call for each of these delays, in milliseconds. */
  callDelaysMs?: number[];
  /** Each request posts this many bytes of JSON, which is checked against a schema. */
  bodyBytes?: number;
  /** Sluice writes an access record for each request into a pipe. Its metrics are on in every case. */
  accessLog?: boolean;
}

function besideEnvoy(title: string, traffic: Traffic): Case {
  return { title, proxies: ['sluice', 'envoy'], goals: { envoy: 1 }, traffic };
}

/** A case follows its baseline, so that little time passes between the two. */
export const cases: Record<string, Case> = {
  plain: {
    title: 'Plain HTTP/1.1',
    proxies: ['sluice', 'earlier', 'envoy', 'haproxy', 'nginx', 'relay'],
    goals: { earlier: 1.05, haproxy: 1, nginx: 1 },
  },
  header: {
    title: 'A fixed header for the whole Gateway',
    proxies: ['sluice'],
    header: true,
    baseline: 'plain',
    goals: { baseline: 1.05 },
  },
  routes: {
    title: 'The last of 5,000 routes',
    proxies: ['sluice'],
    routes: manyRoutes,
    baseline: 'plain',
    goals: { baseline: 1.1 },
  },
  logs: { title: 'Plain, with access logs', proxies: ['sluice'], accessLog: true },
  'cache-hit': { title: 'Cache hit', proxies: ['sluice'], cached: true },
  'one-call': { title: 'Composition of one 100 ms call', proxies: ['sluice'], callDelaysMs: [100] },
  'three-calls': {
    title: 'Composition of 60, 80 and 100 ms calls',
    proxies: ['sluice'],
    callDelaysMs: [60, 80, 100],
  },
  'validate-10k': { title: 'Validation of 10 KB', proxies: ['sluice'], bodyBytes: 10_000 },
  'validate-100k': { title: 'Validation of 100 KB', proxies: ['sluice'], bodyBytes: 100_000 },
  'validate-1m': { title: 'Validation of 1 MB', proxies: ['sluice'], bodyBytes: 1_000_000 },
  jwt: {
    title: 'JWT, per-user limit in memory',
    proxies: ['sluice', 'earlier', 'envoy'],
    tokens: 'reused',
    goals: { earlier: 1.05, envoy: 0.35 },
  },
  workers: {
    title: 'JWT and limit, two workers',
    proxies: ['sluice'],
    tokens: 'reused',
    workers: 2,
    baseline: 'jwt',
  },
  redis: {
    title: 'JWT, per-user limit on Redis',
    proxies: ['sluice', 'envoy'],
    tokens: 'reused',
    redis: true,
    goals: { envoy: 0.5 },
  },
  'new-token': {
    title: 'A JWT never seen before',
    proxies: ['sluice', 'envoy'],
    tokens: 'fresh',
  },
  tls: besideEnvoy('TLS', { tls: true }),
  h2: besideEnvoy('HTTP/2 clients', { protocol: 'h2c' }),
  'h2-streams': besideEnvoy('HTTP/2 clients, 16 streams each', { protocol: 'h2c', streams: 16 }),
  grpc: besideEnvoy('Unary gRPC', { protocol: 'grpc' }),
  download: besideEnvoy('1 MB downloads', { large: 'reply' }),
  upload: besideEnvoy('1 MB uploads', { large: 'request' }),
  connect: besideEnvoy('A new connection per request', { reconnect: true }),
  handshake: besideEnvoy('A full TLS handshake per request', { reconnect: true, tls: true }),
};
