import { hash } from 'node:crypto';
import {
  backend,
  endpoints,
  httpRoute,
  listener,
  prefix,
  rule,
  settings,
  streamRoute,
} from '../../../dataplane/testing/resources.ts';

function stream(resources: unknown[], ...later: object[]): string {
  const snapshot = {
    type: 'snapshot',
    version: 1,
    resources: [settings(), listener(80), ...resources].flat(),
  };
  return [snapshot, ...later].map((message) => `${JSON.stringify(message)}\n`).join('');
}

function delta(upserts: unknown[], removals: string[] = []): object {
  return { type: 'delta', version: 2, upserts: upserts.flat(), removals };
}

function guarded(kind: string, config: object): object[] {
  return [{ type: 'policy', id: 'p', kind, config }, httpRoute('a', [rule()], { policies: ['p'] })];
}

const APP = backend('app', 81);

const FILTERED = rule({
  matches: [prefix('/', { headers: [{ type: 'RegularExpression', name: 'origin', value: 'h.*' }] })],
  filters: [
    { type: 'RequestHeaders', set: [{ name: 'a', value: 'b' }], remove: ['c'] },
    { type: 'Rewrite', path: { type: 'ReplacePrefixMatch', value: '/b' } },
    { type: 'Mirror', backend: 'app', fraction: 1 },
    {
      type: 'Cors',
      allowOrigins: ['http://*.test'],
      allowMethods: [],
      allowHeaders: [],
      exposeHeaders: [],
      allowCredentials: true,
      maxAgeSeconds: 5,
    },
  ],
  requestTimeoutMs: 1000,
  retry: { attempts: 1, codes: [503], backoffMs: 0 },
  session: { type: 'Cookie', name: 's' },
});

const CALL = {
  name: 'a',
  backend: 'app',
  method: 'GET',
  path: ['/', { expression: 'request.path' }],
  search: [],
  headers: [],
  timeoutMs: 50,
  needs: [],
};
const COMPOSITION = { id: 'c', calls: [CALL], maxBodyBytes: 99, personal: false };
const DESTINATION = {
  type: 'destination',
  id: 'c',
  kind: 'Composition',
  config: COMPOSITION,
  backends: ['app'],
};
const DIVERTED = [
  rule({ matches: [prefix('/b')], backends: [{ weight: 1, destination: 'c' }] }),
  rule({ canary: { id: 'c', release: '1', backend: 'app', weight: 50, measured: true } }),
  rule({
    matches: [prefix('/a')],
    backends: [{ weight: 1, composition: COMPOSITION }],
  }),
];

const BACKEND_POLICY = {
  id: 'b',
  balancing: { algorithm: 'ConsistentHash', hashBy: 'request.path' },
  healthCheck: {
    probe: { type: 'http', path: '/' },
    port: 82,
    intervalMs: 1,
    timeoutMs: 9,
    healthyThreshold: 1,
    unhealthyThreshold: 1,
  },
  ejection: { consecutiveFailures: 1, durationMs: 9, maxPercent: 50 },
  pool: { maxActive: 1, maxQueued: 1, maxWaitMs: 9 },
  breaker: { failurePercent: 50, minRequests: 1, windowMs: 9, openForMs: 9, halfOpenRequests: 1 },
  fallbackReply: { status: 200, contentType: 'text/plain', body: 'x' },
  failover: 'far',
};
const FAR = { type: 'backend', id: 'far', protocol: 'http2', external: { hostname: 'a.test', port: 81 } };
const BY_SRV = {
  id: 'b',
  balancing: { algorithm: 'RoundRobin' },
  srv: { name: 'a.test', refreshMs: 9 },
  nameservers: ['127.0.0.1:53'],
};

const LIMIT = {
  name: 'l',
  algorithm: 'TokenBucket',
  requests: 1,
  windowMs: 1000,
  capacity: 1,
  maxKeys: 9,
  shadow: false,
  by: [],
  cost: 1,
  scope: 'Policy',
  readsIdentity: false,
};
const AUTH = {
  authentication: [{ name: 'key', type: 'apiKey', header: 'x-key' }],
  authorization: [{ name: 'r', type: 'sourceIP', deny: ['10.0.0.0/8'] }],
  forward: { headers: [], keepCredentials: false },
  audit: 'None',
};
const CONSUMER = {
  type: 'consumer',
  id: 'default/c',
  selectedBy: [{ policy: 'p', method: 'key' }],
  config: {
    name: 'c',
    tier: '',
    scopes: [],
    apiKeys: [{ sha256: hash('sha256', 'k') }],
    passwords: [],
    hmacKeys: [],
  },
};

const SCHEMAS = [
  { types: ['object'], required: ['a'], properties: [['a', 1]], additionalProperties: 3 },
  { types: ['array'], items: 2, maxItems: 2, uniqueItems: true },
  { types: ['string'], pattern: '^b', maxLength: 9 },
  { anyOf: [2, 4] },
  { types: ['integer'], minimum: '0', multipleOf: '1' },
];
const OPERATION = {
  method: 'POST',
  basePaths: [''],
  path: '/{id}',
  parameters: [{ name: 'id', in: 'path', required: true, style: 'simple', explode: false, schema: 2 }],
  body: { required: true, content: [{ range: 'application/json', schema: 0 }] },
};
const EDITS = {
  remove: [[{ name: 'c' }]],
  mask: [{ path: ['**', { name: 'a' }], keepLast: 1 }],
  rename: [{ parent: [], name: 'a', to: 'b' }],
  set: [{ parent: [], name: 'd', value: 'request.path' }],
  personal: false,
};
const TRANSFORM = {
  maxBodyBytes: 99,
  grpcWeb: false,
  request: EDITS,
  pathRegex: { pattern: '/(a)', replacement: ['/b/', 1] },
  compression: { codings: ['gzip'], minBytes: 1, contentTypes: ['*/*'] },
  deprecation: { headers: ['deprecation', '@1'] },
};

/** Every type of message and of resource. */
export const CONFIG_SEEDS = [
  stream([APP, httpRoute('a')], delta([endpoints('app', 82)], ['httpRoute:HTTPRoute/default/a']), {
    type: 'heartbeat',
  }),
  stream([APP], {
    ...delta([]),
    patches: [{ id: 'app/slice', set: [{ address: '::1', port: 81 }], removed: [] }],
  }),
  stream([APP], delta([httpRoute('a', [FILTERED], { hostnames: ['*.test'] })])),
  stream([httpRoute('a', [rule({ filters: [{ type: 'Redirect', status: 302, port: 81 }] })])], {
    type: 'deleted',
  }),
  stream([APP, DESTINATION, httpRoute('a', DIVERTED)], delta([], ['destination:c'])),
  stream([backend('app', 81, { policy: BACKEND_POLICY }), FAR, httpRoute('a')], delta([APP])),
  stream([backend('app', [], { policy: BY_SRV, tls: { hostname: 'a.test' } }), httpRoute('a')]),
  stream(
    [APP, streamRoute('a', 'app')],
    delta([
      listener(80, { protocol: 'TCP' }),
      listener(80, { id: 'u', protocol: 'UDP' }),
      listener(443, { id: 's', protocol: 'HTTPS', tls: { certificates: [{ certificate: '', key: '' }] } }),
    ]),
  ),
  stream(
    [APP, guarded('RateLimitPolicy', { onStoreFailure: 'Local', limits: [LIMIT] })],
    delta([{ ...settings(), redis: { url: 'redis://127.0.0.1:81' } }]),
  ),
  stream(
    [APP, guarded('CachePolicy', { defaultTtlMs: 9, staleIfErrorMs: 0, varyBy: [], maxEntryBytes: 99 })],
    {
      type: 'invalidations',
      batches: [{ from: 'a', id: 1, labels: ['b'] }],
    },
  ),
  stream([APP, guarded('AuthPolicy', AUTH), CONSUMER], delta([], ['consumer:default/c', 'policy:p'])),
  stream([APP, guarded('ValidationPolicy', { shadow: false, jsonSchema: { schemas: SCHEMAS, root: 0 } })]),
  stream([
    APP,
    guarded('ValidationPolicy', { shadow: true, openApi: { schemas: SCHEMAS, operations: [OPERATION] } }),
  ]),
  stream([APP, guarded('TransformPolicy', TRANSFORM)], delta([{ type: 'policy', id: 'p', kind: 'Broken' }])),
  stream([APP, httpRoute('a')], delta([{ type: 'new', id: 'a' }]), { ...delta([], ['new:a']), version: 3 }),
  stream([{ type: 'new', id: 'a' }], delta([{ type: 'backend', id: 'a' }])),
];
