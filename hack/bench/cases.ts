export type ProxyName = 'sluice' | 'envoy' | 'haproxy' | 'nginx';

export interface Case {
  title: string;
  proxies: ProxyName[];
  /** Present: a JWT is checked and each user is limited. `fresh` sends no token twice. */
  tokens?: 'reused' | 'fresh';
  /** Sluice keeps its counters in Redis. Envoy keeps its own in memory in every case. */
  redis?: boolean;
  /** The reply comes from the cache. */
  cached?: boolean;
  /** The reply is composed from one call for each of these delays, in milliseconds. */
  callDelaysMs?: number[];
  /** Each request posts this many bytes of JSON, which is checked against a schema. */
  bodyBytes?: number;
  /** Sluice writes an access record for each request into a pipe. Its metrics are on in every case. */
  accessLog?: boolean;
}

export const cases: Record<string, Case> = {
  plain: { title: 'Plain HTTP/1.1', proxies: ['sluice', 'envoy', 'haproxy', 'nginx'] },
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
  jwt: { title: 'JWT, per-user limit in memory', proxies: ['sluice', 'envoy'], tokens: 'reused' },
  redis: {
    title: 'JWT, per-user limit on Redis',
    proxies: ['sluice', 'envoy'],
    tokens: 'reused',
    redis: true,
  },
  'new-token': {
    title: 'JWT never seen before, limit in memory',
    proxies: ['sluice', 'envoy'],
    tokens: 'fresh',
  },
};
