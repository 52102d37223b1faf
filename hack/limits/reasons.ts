/** Why a row of the docs has no trial. */
export interface Reason {
  /** The start of a row's name. It may cover several rows. */
  row: string;
  why: string;
  /** The test of that behaviour, not always at the stated number. Absent if there is none. */
  test?: string;
}

const PLANE = 'src/dataplane';
const group = (why: string, rows: [row: string, test?: string][]): Reason[] =>
  rows.map(([row, test]) => ({ row, why, test }));

export const REASONS: Reason[] = [
  ...group('It is a timeout or an interval, and has no size to exceed', [
    ['http.md: Connecting to an endpoint'],
    ["routing.md: Connections after a port's last", `${PLANE}/data-plane.test.ts`],
    ["backends.md: An ExternalName's TTL", `${PLANE}/upstream/discovery/discovery.test.ts`],
    ["backends.md: Wait for a name's first", `${PLANE}/upstream/retry-plan.test.ts`],
    ['auth/limits.md: Key fetches caused', 'e2e/auth/jwt.test.ts'],
    ['auth/limits.md: Key fetches in the background', `${PLANE}/policies/auth/issuer/remote-keys.test.ts`],
    ["caching.md: Waiting for another's", 'e2e/cache/concurrency.test.ts'],
    ['caching.md: A fetch with no client'],
    ['canary.md: One delivery', 'src/controller/canary/webhooks.test.ts'],
    ["controller.md: A proxy's silence", 'e2e/apiserver/suites/silence.ts'],
    ['controller.md: A stream whose token', 'e2e/apiserver/suites/stream-access.ts'],
    ["controller.md: A watch's silence", 'e2e/apiserver/suites/watching.ts'],
    ['status.md: retry.backoff', `${PLANE}/upstream/retry-plan.test.ts`],
    ["status.md: A route's timeout"],
    ["observability.md: A record's wait"],
    ['observability.md: The wait for that reader', 'e2e/telemetry/run.test.ts'],
    ['tracing.md: Export', `${PLANE}/telemetry/tracing.test.ts`],
    ['tracing.md: One export', `${PLANE}/telemetry/tracing.test.ts`],
  ]),
  ...group('It evicts, drops, queues or shortens, and refuses nobody', [
    ['http.md: Tries besides', `${PLANE}/upstream/retry-plan.test.ts`],
    ['http.md: Idle HTTP/1 connections'],
    ['http.md: Streams on one backend', `${PLANE}/upstream/http2-upstream.test.ts`],
    ['http.md: Mirror', `${PLANE}/upstream/mirror.test.ts`],
    ['routing.md: Datagrams queued'],
    ['backends.md: Endpoints tried', `${PLANE}/upstream/retry-plan.test.ts`],
    ['backends.md: SRV records'],
    ['workers.md: Log lines'],
    ['policies.md: status.ancestors', 'src/controller/compile/compiler.test.ts'],
    ['policies.md: Other policies'],
    ['auth/limits.md: Logins under way', 'e2e/auth/login.test.ts'],
    ['auth/limits.md: Verified JWTs', `${PLANE}/policies/auth/bounded-cache.test.ts`],
    ['auth/limits.md: Introspection answers', `${PLANE}/policies/auth/bounded-cache.test.ts`],
    ['auth/limits.md: Matched passwords', `${PLANE}/policies/auth/bounded-cache.test.ts`],
    ['rate-limits.md: Counters in memory', `${PLANE}/policies/rate-limit/memory-store.test.ts`],
    ['caching.md: Buffers of bodies', 'e2e/cache/concurrency.test.ts'],
    ['caching.md: Fetches that others'],
    ['caching.md: Invalidations waiting', `${PLANE}/policies/cache/fleet/outbox.test.ts`],
    ['composition.md: Digits of an integer', `${PLANE}/composition/composer.test.ts`],
    ['canary.md: Events that wait', 'src/controller/canary/webhooks.test.ts'],
    ['canary.md: Reports from one proxy', `${PLANE}/canary/split.test.ts`],
    ['controller.md: Deltas waiting', 'src/controller/feed/gateway-feed.test.ts'],
    ['controller.md: Snapshots under way', 'src/controller/feed/gateway-feed.test.ts'],
    ['controller.md: Token reviews for', 'src/controller/feed/review-queue.test.ts'],
    ['controller.md: Fetches of Secrets', 'src/controller/kube/work-queue.test.ts'],
    ['controller.md: Status writes', 'src/controller/kube/work-queue.test.ts'],
    ["status.md: A condition's message", 'src/controller/compile/compiler.test.ts'],
    ['status.md: Ancestors in'],
    ['observability.md: Records waiting', `${PLANE}/telemetry/log-output.test.ts`],
    ['tracing.md: Spans waiting'],
    ["tracing.md: An attribute's value"],
  ]),
  ...group('It takes a controller and an API server, which these trials do not start', [
    ['controller.md: Messages from a proxy', 'e2e/apiserver/suites/stream-access.ts'],
    ['controller.md: Failed token reviews', 'e2e/apiserver/suites/stream-access.ts'],
    ['controller.md: Proxies of one Gateway'],
    ['controller.md: Connections'],
  ]),
  ...group('It is a refusal whose trial is yet to be written', [
    ['http.md: HTTP/2 acknowledgements', `${PLANE}/transport/http2/floods.test.ts`],
    ['http.md: Head or trailers for', `${PLANE}/upstream/http2-upstream.test.ts`],
    ['workers.md: Admin requests'],
    ['auth/limits.md: A login session'],
    ['protocols.md: HTTP bindings'],
  ]),
  ...group('It is not an amount that a caller can exceed', [
    ['backends.md: Cost of a choice'],
    ['auth/limits.md: Addresses', `${PLANE}/outbound.test.ts`],
    ['canary.md: Latency'],
    ['gateways.md: service.loadBalancerClass'],
  ]),
  ...group("It belongs to a tool on the user's own machine, which serves no traffic", [
    ['dashboard.md:', 'e2e/dashboard/page.test.ts'],
    ['testing.md:', 'e2e/inspect/cases.test.ts'],
  ]),
];
