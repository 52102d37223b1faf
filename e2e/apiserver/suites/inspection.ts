import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { tool } from '../../../hack/tools/index.ts';
import { run } from '../../../hack/tools/process.ts';
import type { ApiServer } from '../../../hack/tools/testing/api-server.ts';
import { keyOf } from '../../../controller/objects.ts';
import { explain } from '../../../cli/tools/explain/explain.ts';
import { connect, loadCluster } from '../../../cli/tools/inventory/cluster.ts';
import { readProxies } from '../../../cli/tools/status/proxies.ts';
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

/** An account with the chart's role and, of the built-in `view`, what it adds: all in one namespace. */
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
    create('role core --verb=get,list --resource=services,endpointslices,configmaps,namespaces'),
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
      notes: expect.arrayContaining([`Could not read anything outside ${namespace}: not allowed.`]),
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

  test('a viewer of one namespace gets its labels, and no verdict on what is out of sight', async () => {
    const [space, elsewhere] = [await createSpace(server), await createSpace(server)];
    const { namespace, client } = space;
    const merge = { contentType: 'application/merge-patch+json' };
    const labels = { team: 'shop' };
    const allowedRoutes = { namespaces: { from: 'Selector', selector: { matchLabels: labels } } };
    const parentRef = { namespace: elsewhere.namespace, name: 'shared' };
    const guest = route('guest', 'app');
    await client.request('PATCH', `/api/v1/namespaces/${namespace}`, {
      ...merge,
      body: { metadata: { labels } },
    });
    await space.apply(
      gateway(80, { listeners: [{ name: 'http', protocol: 'HTTP', port: 80, allowedRoutes }] }),
      localService('app', 80),
      route('shop', 'app'),
      { ...guest, spec: { ...guest.spec, parentRefs: [parentRef] } },
    );
    await elsewhere.apply({ ...gateway(81), metadata: { name: 'shared' } });
    await startLeader(server, space, { watchNamespaces: [namespace, elsewhere.namespace] });
    await expect.poll(async () => (await space.get('HTTPRoute', 'guest')).status?.parents).toHaveLength(1);
    const viewer = await connect({ kubeconfig: await viewerOf(server, space), namespace });
    onTestFinished(() => viewer.client.close());

    const inventory = await vi.waitFor(() => loadCluster(viewer), 30_000);
    const undecided = [expect.stringContaining(`Gateway ${elsewhere.namespace}/shared has routes here`)];
    expect((await explain(inventory, { url: 'http://shop.test/shop' })).summary).toMatch(/^Forwarded/);
    expect(await explain(inventory, { url: 'http://shop.test/guest' })).toMatchObject({ undecided });
    expect(await explain(inventory, { url: 'http://shop.test:81/guest' })).toMatchObject({
      summary: expect.stringMatching(/^No listener that can be read/),
      undecided,
    });
    await expect(loadCluster({ ...viewer, namespace: elsewhere.namespace })).rejects.toThrow(
      `you may not list Gateways or routes in the namespace ${elsewhere.namespace}`,
    );
  });

  test('a reference that no object could be named by does not stop the reading of a cluster', async () => {
    const space = await createSpace(server);
    const { namespace, client } = space;
    const tls = { certificateRefs: ['..', '100%', 'a/b'].map((name) => ({ name })) };
    await space.apply(gateway(443, { listeners: [{ name: 'https', protocol: 'HTTPS', port: 443, tls }] }));
    const inventory = await loadCluster({ client, server: server.url, namespace }, { secrets: true });
    expect(inventory.objects.map(keyOf)).toContain(`Gateway/${namespace}/edge`);
    expect(inventory.unseen).toEqual([]);
  });
}
