import { backend, policy, route } from '../../../e2e/testing/manifests.ts';
import { family, type ObjectLimit } from '../check.ts';
import { call, composed, guarded, ours, secret, sideGateway } from '../objects.ts';
import { times } from '../trial.ts';
import { patternOf, ranges } from './guard-objects.ts';

const kibibytes = (size: number) => `${Math.ceil(size / 1024)}Ki`;
const service = (name: string) => ({ group: '', kind: 'Service', name });
const edits = (json: object) => ({ response: { json } });

const cache = family('caching.md', (name, spec) => guarded('CachePolicy', name, spec));
const transform = family('transforms.md', (name, spec) => guarded('TransformPolicy', name, spec));
const composition = family('composition.md', composed);
const parameters = family('gateways.md', (name, spec) =>
  sideGateway(name, 9000 + Number(name.slice(1)), 'HTTP', spec),
);
const backendPolicy = family('backends.md', (name, spec) => [
  backend(name, 3000),
  times(16, (i) => backend(`${name}-${i}`, 3000)),
  policy('BackendPolicy', name, { targetRefs: [service(name)], ...spec }),
]);
const canary = family('canary.md', (name, spec) => [
  backend(name, 3000),
  route(name, 'backend'),
  secret(name, { key: `whsec_${btoa('k'.repeat(32))}` }),
  ours('Canary', name, {
    targetRef: { group: 'gateway.networking.k8s.io', kind: 'HTTPRoute', name },
    backendRef: { name, port: 80 },
    steps: [100],
    ...spec,
  }),
]);

const EDITS = 'Edits in one direction';
const nested = (depth: number): unknown => (depth === 0 ? 1 : [nested(depth - 1)]);

export const TRAFFIC_OBJECTS: ObjectLimit[] = [
  {
    row: 'status.md: A regular expression',
    limit: '2,000',
    what: "a match's pattern",
    above: /instructions/,
    farSize: 140_000,
    make: (size, name) =>
      route(name, 'backend', { matches: [{ path: { type: 'RegularExpression', value: patternOf(size) } }] }),
  },
  {
    row: 'status.md: Parents in',
    limit: '32',
    what: "a route's parents",
    at: false,
    above: /parentRefs.*32/,
    make: (count, name) => ({
      ...route(name, 'backend'),
      spec: { parentRefs: times(count, (i) => ({ name: `g${i}` })) },
    }),
  },
  cache('One body', '64Mi', 'maxEntrySize', (size) => ({ maxEntrySize: kibibytes(size) })),
  cache('varyBy', '8', 'varyBy', (count) => ({ varyBy: times(count, (i) => `request.headers['x${i}']`) })),
  cache('defaultTTL', '365d', 'defaultTTL', (days) => ({ defaultTTL: `${days}d` })),
  cache('defaultTTL', '365d', 'staleIfError', (days) => ({ staleIfError: `${days}d` })),
  transform('A body or gRPC message', '32Mi', "a transform's maxBodySize", (size) => ({
    ...edits({ remove: ['a'] }),
    maxBodySize: kibibytes(size),
  })),
  transform(EDITS, '128', 'keep', (count) => edits({ keep: times(count, (i) => `a${i}`) })),
  transform(EDITS, '128', 'remove', (count) => edits({ remove: times(count, (i) => `a${i}`) })),
  transform(EDITS, '64', 'mask', (count) => edits({ mask: times(count, (i) => ({ path: `a${i}` })) })),
  transform(EDITS, '32', 'rename', (count) =>
    edits({ rename: times(count, (i) => ({ path: `a${i}`, to: `b${i}` })) }),
  ),
  transform(EDITS, '32', 'set', (count) =>
    edits({ set: times(count, (i) => ({ path: `a${i}`, value: '1' })) }),
  ),
  transform('Steps in a path', '32', 'steps in a path', (count) =>
    edits({ remove: [times(count, () => 'a').join('.')] }),
  ),
  transform('pathRegex', '1,024', "pathRegex's length", (size) => ({
    pathRegex: { pattern: 'a'.repeat(size), replacement: '/' },
  })),
  transform(
    'pathRegex',
    '2,000',
    "pathRegex's instructions",
    (size) => ({ pathRegex: { pattern: patternOf(size), replacement: '/' } }),
    { farSize: 140_000 },
  ),
  transform(
    '',
    '10,000',
    "a stored operation's tokens",
    (count) => ({ graphQL: { operation: { inline: `{${'a '.repeat(count - 2)}}` } } }),
    { row: 'protocols.md: A stored operation', farSize: 130_000 },
  ),
  composition('Calls', '16', 'calls', (count) => ({ calls: times(count, (i) => call(`c${i}`)) })),
  composition('Calls', '16 headers', "a call's headers", (count) => ({
    calls: [call('a', { headers: times(count, (i) => ({ name: `x-${i}`, expression: "'a'" })) })],
  })),
  composition("A call's reply", '16 MiB', "a Composition's maxBodySize", (size) => ({
    calls: [call('a')],
    maxBodySize: kibibytes(size),
  })),
  composition('timeout', '5 minutes', "a Composition's timeout", (minutes) => ({
    calls: [call('a', { timeout: `${minutes}m` })],
  })),
  composition(
    'Nesting in the spec',
    '100',
    "a call's default",
    (depth) => ({ calls: [call('a', { optional: true, default: nested(depth) })] }),
    { at: false, above: /nest/, farSize: 2000 },
  ),
  backendPolicy('Targets of a policy', '16', "a BackendPolicy's targets", (count, name) => ({
    targetRefs: times(count, (i) => service(`${name}-${i}`)),
    ejection: {},
  })),
  backendPolicy(
    'Windows',
    '1h',
    "a breaker's window",
    (minutes) => ({ circuitBreaker: { window: `${minutes}m` } }),
    { size: 60 },
  ),
  backendPolicy(
    'interval, duration',
    '1h',
    "an ejection's duration",
    (minutes) => ({ ejection: { duration: `${minutes}m` } }),
    { size: 60 },
  ),
  backendPolicy(
    'timeout, maxWait',
    '1m',
    "a pool's maxWait",
    (seconds) => ({ pool: { maxActive: 1, maxQueued: 1, maxWait: `${seconds}s` } }),
    { size: 60 },
  ),
  backendPolicy(
    'Fallback body',
    '65,536',
    "a fallback's body",
    (size) => ({ circuitBreaker: { fallback: { response: { body: 'a'.repeat(size) } } } }),
    { farSize: 2 ** 20 },
  ),
  backendPolicy('nameservers', '3', 'nameservers', (count) => ({
    discovery: { srv: { name: 'a.invalid.' }, nameservers: times(count, (i) => `127.0.0.1:${i + 1}`) },
  })),
  canary('Steps', '100', "a canary's steps", (count) => ({
    steps: times(count, (i) => Math.min(i + 1, 100)),
  })),
  canary('Steps', '365 days', "a step's duration", (days) => ({ stepDuration: `${days}d` })),
  canary('Webhooks', '8', 'webhooks', (count, name) => ({
    webhooks: times(count, (i) => ({
      name: `w${i}`,
      url: 'http://127.0.0.1:1/',
      secretRef: { name, key: 'key' },
    })),
  })),
  parameters('Pods of one', '1000', 'replicas', (replicas) => ({ replicas })),
  parameters(
    'Memory limit',
    '128Mi',
    'workers in 512Mi',
    (workers) => ({ workers, resources: { limits: { memory: '512Mi' } } }),
    { size: 4, farSize: 64, also: ['workers.md: Memory limit'] },
  ),
  parameters('', '64', 'workers', (workers) => ({ workers, resources: { limits: { memory: '1000Gi' } } }), {
    row: 'workers.md: Workers',
  }),
  parameters('shutdown.delay', '5m', 'shutdown.delay', (minutes) => ({ shutdown: { delay: `${minutes}m` } })),
  parameters(
    'shutdown.delay',
    '1h',
    'shutdown.drain',
    (minutes) => ({ shutdown: { drain: `${minutes}m` } }),
    { size: 60 },
  ),
  parameters('trustedProxies', '256', 'trustedProxies', (count) => ({ trustedProxies: ranges(count) })),
  parameters('trustedProxies', '256', 'loadBalancerSourceRanges', (count) => ({
    service: { loadBalancerSourceRanges: ranges(count) },
  })),
];
