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
    ["routing.md: Connections after a port's last"],
    ["backends.md: An ExternalName's TTL", `${PLANE}/upstream/discovery/discovery.test.ts`],
    ["backends.md: Wait for a name's first", `${PLANE}/upstream/retry-plan.test.ts`],
    ['caching.md: A fetch with no client'],
    ['canary.md: One delivery', 'src/controller/canary/webhooks.test.ts'],
    ["controller.md: A proxy's silence", 'e2e/apiserver/suites/silence.ts'],
    ['controller.md: A stream whose token', 'e2e/apiserver/suites/stream-access.ts'],
    ["controller.md: A watch's silence", 'e2e/apiserver/suites/watching.ts'],
    ["observability.md: A record's wait"],
    ['observability.md: The wait for that reader', 'e2e/telemetry/run.test.ts'],
  ]),
  ...group('It evicts, drops, queues or shortens, and refuses nobody', [
    ['routing.md: Datagrams queued'],
    ['backends.md: SRV records', `${PLANE}/upstream/discovery/discovery.test.ts`],
    ['policies.md: status.ancestors', 'src/controller/compile/compiler.test.ts'],
    ['policies.md: Other policies'],
    ['auth/limits.md: Matched passwords', `${PLANE}/policies/auth/bounded-cache.test.ts`],
    ['caching.md: Invalidations waiting', `${PLANE}/policies/cache/fleet/outbox.test.ts`],
    ['canary.md: Events that wait', 'src/controller/canary/webhooks.test.ts'],
    ['canary.md: Reports from one proxy', `${PLANE}/canary/split.test.ts`],
    ['controller.md: Deltas waiting', 'src/controller/feed/gateway-feed.test.ts'],
    ['controller.md: Snapshots under way', 'src/controller/feed/gateway-feed.test.ts'],
    ['controller.md: Token reviews for', 'src/controller/feed/review-queue.test.ts'],
    ['controller.md: Fetches of Secrets', 'src/controller/kube/work-queue.test.ts'],
    ['controller.md: Status writes', 'src/controller/kube/work-queue.test.ts'],
    ["status.md: A condition's message", 'src/controller/compile/compiler.test.ts'],
    ['status.md: Ancestors in'],
  ]),
  ...group('It takes a controller and an API server, which these trials do not start', [
    ['controller.md: Messages from a proxy', 'e2e/apiserver/suites/stream-access.ts'],
    ['controller.md: Failed token reviews', 'e2e/apiserver/suites/stream-access.ts'],
    ['controller.md: Proxies of one Gateway'],
    ['controller.md: Connections'],
  ]),
  ...group('It is not an amount that a caller can exceed', [
    ['backends.md: Cost of a choice'],
    ['auth/limits.md: Addresses', `${PLANE}/outbound.test.ts`],
    ['canary.md: Latency'],
    ['gateways.md: service.loadBalancerClass'],
  ]),
  ...group("It belongs to a tool on the user's own machine, which serves no traffic", [
    ['dashboard.md: History'],
    ['dashboard.md: Figures are read', 'e2e/dashboard/page.test.ts'],
    ['dashboard.md: Objects are read', 'e2e/dashboard/page.test.ts'],
    ['dashboard.md: Cost to'],
    ['dashboard.md: After a slow read'],
    ['dashboard.md: With no page open'],
    ["dashboard.md: One proxy's metrics"],
    ['dashboard.md: Rows on a page', 'e2e/dashboard/page.test.ts'],
    ['dashboard.md: A title or'],
    ["testing.md: One request's wait"],
  ]),
];
