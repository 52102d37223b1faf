import { setTimeout as pause } from 'node:timers/promises';
import { parse } from 'yaml';
import { beforeAll, describe, it } from 'vitest';
import { tool } from '../../hack/tools/index.ts';
import { run, waitFor } from '../../hack/tools/process.ts';
import {
  addressOf,
  api,
  apply,
  asYaml,
  installExtras,
  kubectl,
  release,
  REPOSITORY,
  settled,
  useCleanCluster,
} from './testing/cluster.ts';
import { gateway, readObjects, route, sluiceObject, targeting } from './testing/objects.ts';
import { send } from './testing/traffic.ts';

const VERSIONS = [
  { name: 'stable', port: 3000, status: 200, delayMs: 0 },
  { name: 'good', port: 3001, status: 200, delayMs: 0 },
  { name: 'failing', port: 3002, status: 500, delayMs: 0 },
  { name: 'slow', port: 3003, status: 200, delayMs: 1000 },
];
const CLIENTS = 8;
const LIMIT = 20;

// One pod plays every version, on the Node that the gateway's own image has.
const script = `for (const { name, port, status, delayMs } of ${JSON.stringify(VERSIONS)}) {
  require('node:http').createServer((_, reply) => setTimeout(() => reply.writeHead(status).end(name), delayMs)).listen(port);
}`;
const inShop = (apiVersion: string, kind: string, name: string, spec: object) => ({
  apiVersion,
  kind,
  metadata: { name, namespace: 'shop' },
  spec,
});
const labels = { app: 'versions' };
const container = {
  name: 'versions',
  image: 'sluice:dev',
  command: ['node', '-e', script],
  readinessProbe: { tcpSocket: { port: VERSIONS.at(-1).port }, periodSeconds: 1 },
};

let address: string;

useCleanCluster();

beforeAll(async () => {
  await installExtras();
  await apply(
    { apiVersion: 'v1', kind: 'Namespace', metadata: { name: 'shop' } },
    inShop('apps/v1', 'Deployment', 'versions', {
      selector: { matchLabels: labels },
      template: { metadata: { labels }, spec: { containers: [container], terminationGracePeriodSeconds: 1 } },
    }),
    ...VERSIONS.map(({ name, port }) =>
      inShop('v1', 'Service', name, { selector: labels, ports: [{ port: 80, targetPort: port }] }),
    ),
  );
  await release({
    gatewayDefaults: {
      replicas: 2,
      workers: 2,
      resources: { requests: { cpu: '10m' } },
      shutdown: { delay: '1s' },
    },
  });
  await apply(
    sluiceObject('RateLimitPolicy', 'limited', {
      targetRefs: targeting('HTTPRoute', 'limited'),
      limits: [{ name: 'all', requests: LIMIT, window: '1d' }],
    }),
    route('limited', '0', 'stable'),
    gateway('web'),
    ...VERSIONS.slice(1).map(({ name }) => route(name, '0', 'stable')),
  );
  await settled('shop', 'versions');
  address = await addressOf();
  await waitFor('the routes', async () => (await send(`http://${address}/slow`)).body === 'stable', 120_000);
});

// It is here because this Gateway has no Redis, so the count is the pod's own.
it("a pod's two workers admit exactly the limit between them", async ({ expect }) => {
  const [{ metadata, status }] = await settled('shop', 'web-sluice');
  const statuses = [];
  for (let sent = 0; sent < 3 * LIMIT; sent++)
    statuses.push((await send(`http://${status.podIP}/limited`)).status);
  expect(statuses).toEqual([...Array(LIMIT).fill(200), ...Array(2 * LIMIT).fill(429)]);
  const workers = async () =>
    new Set((await kubectl(`logs -n shop ${metadata.name}`)).match(/"worker":\d(?=.*"path":"\/limited")/g));
  await expect.poll(workers).toEqual(new Set(['"worker":1', '"worker":2']));
});

const canaryOf = (name: string) =>
  api.get(`/apis/gateway.sluice.dev/v1alpha1/namespaces/shop/canaries/${name}`);
const answers = async (name: string) =>
  new Set(
    await Promise.all(Array.from({ length: 20 }, async () => (await send(`http://${address}/${name}`)).body)),
  );

/** Starts a release, and keeps traffic flowing until `kubectl wait` sees `condition`. */
async function releaseUntil(
  name: string,
  condition: string,
  stepDuration: string,
  analysis = {},
): Promise<void> {
  const [targetRef] = targeting('HTTPRoute', name);
  const spec = { targetRef, backendRef: { name, port: 80 }, steps: [25, 50, 100], stepDuration };
  await apply(sluiceObject('Canary', name, { ...spec, analysis: { minRequests: 30, ...analysis } }));
  const stop = new AbortController();
  const clients = Array.from({ length: CLIENTS }, async () => {
    while (!stop.signal.aborted) await Promise.all([send(`http://${address}/${name}`), pause(300)]);
  });
  try {
    await kubectl(`wait -n shop --timeout=3m --for=condition=${condition} canary/${name}`);
  } finally {
    stop.abort();
    await Promise.all(clients);
  }
}

async function gitOpsHealth(name: string): Promise<string[]> {
  const input = asYaml([await canaryOf(name)]);
  const [{ data }] = readObjects('examples/argocd/health-checks.yaml');
  const lua = parse(data['resource.customizations'])['gateway.sluice.dev/*']['health.lua'];
  const argo = await run(await tool('argocd-health'), [lua], { input });
  const flux = await run(await tool('flux-apply'), ['status', 'examples/flux/shop.yaml'], {
    input,
    cwd: REPOSITORY,
  });
  return [JSON.parse(argo).status, ...Object.values(JSON.parse(flux))];
}

describe.concurrent('a canary', () => {
  it('that is good reaches 100%', async ({ expect }) => {
    // The pods share a machine with the test, so latency at 100% is not that of the earlier steps.
    const released = releaseUntil('good', 'Complete', '5s', { maxLatencyIncreasePercent: 1000 });
    await expect.poll(async () => (await canaryOf('good'))?.status.phase).toBe('Progressing');
    expect(await gitOpsHealth('good')).toEqual(['Progressing', 'Current']);
    await released;
    expect((await canaryOf('good')).status).toMatchObject({ phase: 'Succeeded', weight: 100 });
    expect(await answers('good')).toEqual(new Set(['good']));
    expect(await gitOpsHealth('good')).toEqual(['Healthy', 'Current']);
  });

  it.for([
    ['failing', 'TooManyErrors'],
    ['slow', 'TooSlow'],
  ])('that is %s rolls back', async ([name, reason], { expect }) => {
    await releaseUntil(name, 'Ready=False', '1h');
    expect((await canaryOf(name)).status).toMatchObject({ phase: 'RolledBack', weight: 0, reason });
    expect(await answers(name)).toEqual(new Set(['stable']));
    expect(await kubectl(`describe -n shop canary/${name}`)).toMatch(/Warning\s+RolledBack/);
    expect(await gitOpsHealth(name)).toEqual(['Degraded', 'Failed']);
  });
});
