import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { tool } from '../../../hack/tools/index.ts';
import { run } from '../../../hack/tools/process.ts';
import type { ApiServer } from '../../../hack/tools/testing/api-server.ts';
import { explain } from '../../../src/inspect/explain/explain.ts';
import { connect, loadCluster } from '../../../src/inspect/inventory/cluster.ts';
import { readProxies } from '../../../src/inspect/status/proxies.ts';
import { gateway, policy, route } from '../../testing/manifests.ts';
import { ROOT, sluice } from '../../testing/sluice.ts';
import { createSpace, localService, type Space } from '../testing/cluster.ts';
import { credentialsFor, startFollower, startLeader, subscribe } from '../testing/replica.ts';

const consumer = {
  apiVersion: 'gateway.sluice.dev/v1alpha1',
  kind: 'Consumer',
  metadata: { name: 'acme', labels: { api: 'shop' } },
  spec: { apiKeys: [{ secretRef: { name: 'acme', key: 'key' } }] },
};
const authentication = [{ name: 'keys', apiKey: { consumerSelector: { matchLabels: { api: 'shop' } } } }];
const shop = [
  gateway(80),
  localService('app', 80),
  route('shop', 'app'),
  route('lost', 'nowhere'),
  policy('AuthPolicy', 'shop', { authentication }),
  consumer,
  { apiVersion: 'v1', kind: 'Secret', metadata: { name: 'acme' }, stringData: { key: 'hunter2-hunter2' } },
];

/** An account with the chart's role and, of the built-in `view`, Services: all in one namespace. */
async function viewerOf(server: ApiServer, { namespace }: Space): Promise<string> {
  const chart = [
    'template',
    'sluice',
    join(ROOT, 'charts/sluice'),
    '--show-only',
    'templates/view-role.yaml',
  ];
  await server.kubectl(['apply', '-f', '-'], await run(await tool('helm'), chart));
  const create = (words: string) => server.kubectl(['-n', namespace, 'create', ...words.split(' ')]);
  await Promise.all([
    create('serviceaccount viewer'),
    create('role core --verb=get,list --resource=services,endpointslices,configmaps'),
    create(`rolebinding core --role=core --serviceaccount=${namespace}:viewer`),
    create(`rolebinding view --clusterrole=sluice-view --serviceaccount=${namespace}:viewer`),
  ]);
  return server.kubeconfigFor(namespace, 'viewer');
}

export function inspection(server: ApiServer): void {
  test('status and explain work with read-only rights in one namespace, and say what they cannot see', async () => {
    const space = await createSpace(server);
    const { namespace } = space;
    await space.apply(shop);
    const [leader, kubeconfig] = await Promise.all([
      startLeader(server, space, { leaseMs: 6_000 }),
      viewerOf(server, space),
    ]);
    await leader.serves();
    startFollower(leader.url, space);
    const stuck = await (
      await subscribe(leader.url, `${namespace}/edge`, await credentialsFor(space))
    ).read();
    stuck.ack();
    const beat = setInterval(() => stuck.ack({ version: 1 }), 1_000);
    onTestFinished(() => clearInterval(beat));
    await expect.poll(() => space.conditions('Gateway', 'edge')).toMatchObject({ Programmed: 'True' });

    // An edit to a route reaches the list of proxies with no write to the Gateway.
    const viewer = await connect({ kubeconfig, namespace });
    onTestFinished(() => viewer.client.close());
    const before = await space.get('Gateway', 'edge');
    await space.apply(route('shop', 'app', { name: 'renamed' }));
    await expect
      .poll(
        async () =>
          (await space.get('HTTPRoute', 'shop')).status?.parents?.[0]?.conditions[0]?.observedGeneration,
      )
      .toBe(2);
    const lag = async () => {
      const [entry] = (await readProxies(viewer)).gateways;
      return Object.fromEntries(
        entry?.proxies.map(({ name, version }) => [name, version < entry.version]) ?? [],
      );
    };
    await expect.poll(lag, { interval: 200 }).toEqual({ follower: false, 'by-hand': true });
    expect((await space.get('Gateway', 'edge')).metadata.resourceVersion).toBe(
      before.metadata.resourceVersion,
    );

    const flags = ['--kubeconfig', kubeconfig, '-n', namespace];
    const [status, explained, wrong] = await Promise.all([
      sluice(['status', '--strict', ...flags]),
      sluice(['explain', 'http://shop.test/shop', '--consumer', 'acme', '-o', 'json', ...flags]),
      sluice(['status', '--context', 'other', ...flags]),
    ]);
    expect(status.code, status.stderr).toBe(1);
    expect(status.stdout).toMatch(
      /^Problems\n +Gateway \S+ +ProxyBehind .*\n +HTTPRoute \S+lost +BackendNotFound/,
    );
    expect(status.stdout).toMatch(
      /├─ Proxy by-hand +Behind.*\n.*├─ Proxy follower +InSync +config (\d+) of \1\n.*lost.*\n.*└─ HTTPRoute \S+shop +OK\n +└─ AuthPolicy \S+shop +OK/,
    );
    expect(JSON.parse(explained.stdout)).toMatchObject({
      summary: `Forwarded to ${namespace}/app:80.`,
      undecided: [],
      notes: expect.arrayContaining([
        expect.stringMatching(`^Could not read .*HTTPRoute.* outside ${namespace}`),
      ]),
    });
    expect(wrong).toMatchObject({ code: 1, stderr: 'error: The kubeconfig has no context other.\n' });

    const request = {
      url: 'http://shop.test/shop',
      gateway: `${namespace}/edge`,
      headers: [['x-api-key', 'hunter2-hunter2']],
    };
    expect(await explain(await loadCluster(viewer, { secrets: true }), request)).toMatchObject({
      response: { status: 401 },
      notes: expect.arrayContaining([expect.stringContaining(`Secret ${namespace}/acme could not be read`)]),
    });
    const admin = { client: space.client, server: server.url, namespace };
    expect((await explain(await loadCluster(admin, { secrets: true }), request)).identity?.subject).toBe(
      'acme',
    );

    await leader.controller.stop();
    expect((await readProxies(viewer)).unavailable).toMatchObject({ problem: true });
  });
}
