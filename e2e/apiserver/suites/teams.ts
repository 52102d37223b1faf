import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { KINDS, WATCHED_KINDS } from '../../../controller/kinds.ts';
import { send } from '../../../dataplane/testing/index.ts';
import { tool } from '../../../hack/tools/index.ts';
import { run } from '../../../hack/tools/process.ts';
import type { ApiServer } from '../../../hack/tools/testing/api-server.ts';
import { startDashboard } from '../../../web/dashboard/start.ts';
import { gateway, policy, route, toYaml } from '../../testing/manifests.ts';
import { ROOT, sluice } from '../../testing/sluice.ts';
import { createSpace, localService, type Space } from '../testing/cluster.ts';
import { startLeader } from '../testing/replica.ts';

const render = async (...flags: string[]) =>
  run(await tool('helm'), ['template', 'sluice', join(ROOT, 'charts/sluice'), ...flags]);

/** An account with `edit` in one namespace. No controller runs here, so it is bound to what `edit` gathers. */
async function editorOf(server: ApiServer, { namespace, client }: Space) {
  const roles = ['team', 'view'].map((name) => `--show-only=templates/${name}-role.yaml`);
  await server.kubectl(['apply', '-f-'], await render('--set=teamRole.enabled=true', ...roles));
  const rbac = '/apis/rbac.authorization.k8s.io/v1';
  await server.kubectl(['create', 'serviceaccount', 'team', '-n', namespace]);
  const subjects = [{ kind: 'ServiceAccount', name: 'team', namespace }];
  for (const role of ['edit', 'view']) {
    const query = { labelSelector: `rbac.authorization.k8s.io/aggregate-to-${role}=true` };
    for (const { metadata } of (await client.get(`${rbac}/clusterroles`, { query })).items) {
      const { name } = metadata;
      const body = { metadata: { name }, roleRef: { kind: 'ClusterRole', name }, subjects };
      await client.request('POST', `${rbac}/namespaces/${namespace}/rolebindings`, { body });
    }
  }
  const kubeconfig = await server.kubeconfigFor(namespace, 'team');
  const kubectl = async (args: string, input?: string) =>
    run(await tool('kubectl'), [`--kubeconfig=${kubeconfig}`, `-n=${namespace}`, ...args.split(' ')], {
      input,
    });
  await vi.waitFor(() => kubectl('get services,gateways'), 30_000);
  return { kubeconfig, kubectl };
}

export function teams(server: ApiServer): void {
  test('the chart lets `edit` write routes and policies in its namespace, and only when asked to', async () => {
    expect(await render()).not.toMatch(/aggregate-to-(edit|admin)/);
    const space = await createSpace(server);
    await editorOf(server, space);
    const user = `system:serviceaccount:${space.namespace}:team`;
    async function allowed(attributes: object): Promise<string[]> {
      const kinds = [];
      for (const { kind, group, plural } of WATCHED_KINDS.filter((each) =>
        each.group.startsWith('gateway.'),
      )) {
        const resourceAttributes = { group, resource: plural, namespace: space.namespace, ...attributes };
        const path = '/apis/authorization.k8s.io/v1/subjectaccessreviews';
        const body = { spec: { user, resourceAttributes } };
        if ((await space.client.request('POST', path, { body })).status.allowed) kinds.push(kind);
      }
      return kinds;
    }
    const writable = [
      ...['HTTP', 'GRPC', 'TLS', 'TCP', 'UDP'].map((protocol) => `${protocol}Route`),
      'ReferenceGrant',
      'BackendTLSPolicy',
      ...KINDS.map(({ kind }) => kind).filter((kind) => kind !== 'GatewayParameters'),
    ];
    for (const verb of ['create', 'patch', 'delete']) expect(await allowed({ verb })).toEqual(writable);
    expect(await allowed({ verb: 'update', subresource: 'status' })).toEqual([]);
    expect(await allowed({ verb: 'create', namespace: 'default' })).toEqual([]);
  });

  test("status and the dashboard show a team's routes on a Gateway that it may not read", async () => {
    const [space, platform] = [await createSpace(server), await createSpace(server)];
    const { namespace } = space;
    const allowedRoutes = { namespaces: { from: 'All' } };
    const listeners = [
      { name: 'http', protocol: 'HTTP', port: 80, allowedRoutes },
      { name: 'tcp', protocol: 'TCP', port: 5432, allowedRoutes },
      { name: 'private', protocol: 'HTTP', port: 81 },
    ];
    await platform.apply(gateway(80, { listeners }));
    const { kubeconfig, kubectl } = await editorOf(server, space);
    const flags = ['--kubeconfig', kubeconfig, '-n', namespace];
    expect((await sluice(['status', ...flags])).stdout).toContain('None of the Gateways that you may read');

    const on = (ref: object, object) => ({
      ...object,
      spec: { ...object.spec, parentRefs: [{ namespace: platform.namespace, name: 'edge', ...ref }] },
    });
    const rules = [{ backendRefs: [{ name: 'app', port: 80 }] }];
    await kubectl(
      'apply -f-',
      toYaml([
        localService('app', 80),
        on({ sectionName: 'http' }, route('orders', 'app')),
        on({ sectionName: 'private' }, route('refused', 'app')),
        on({ name: 'egde' }, route('typo', 'app')),
        on({ sectionName: 'tcp' }, { ...route('db', 'app'), kind: 'TCPRoute', spec: { rules } }),
        policy('RateLimitPolicy', 'orders', { limits: [{ name: 'all', requests: 1, window: '1s' }] }),
      ]),
    );
    await startLeader(server, space, { watchNamespaces: [namespace, platform.namespace] });
    for (const key of ['HTTPRoute orders', 'HTTPRoute refused', 'TCPRoute db', 'RateLimitPolicy orders'])
      await expect.poll(() => space.conditions(...key.split(' '))).toHaveProperty('Accepted');

    const { stdout } = await sluice(['status', ...flags]);
    expect(stdout).toMatch(
      /Gateway \S+edge +Unseen.*\n.*refused +NotAllowedByListeners.*\n.*orders +OK.*\n.*RateLimitPolicy.*OK.*\n.*TCPRoute \S+db +OK/,
    );
    expect(stdout).toMatch(/Gateway \S+egde +Unseen.*\n.*typo +Pending/);
    expect(stdout).not.toMatch(/no Gateway/i);

    const { url, close } = await startDashboard({ kubeconfig, namespace, port: 0 });
    onTestFinished(close);
    const { gateways, routes } = (await send(`${url}api/map`)).json;
    const shared = `${platform.namespace}/edge`;
    expect(gateways).toContainEqual({
      id: shared,
      health: 'unknown',
      listeners: [],
      addresses: [],
      routes: 3,
    });
    expect(routes.items).toMatchObject([
      { id: `HTTPRoute/${namespace}/refused`, health: 'failing' },
      { id: `HTTPRoute/${namespace}/typo`, health: 'failing' },
      { id: `HTTPRoute/${namespace}/orders`, gateway: shared, health: 'ok', policies: [{ broken: false }] },
      { id: `TCPRoute/${namespace}/db`, health: 'ok', matches: [] },
    ]);
    expect((await send(`${url}api/problems`)).json.items.map(({ reason }) => reason)).toEqual([
      'NotAllowedByListeners',
      'Pending',
    ]);
    const explained = await send(`${url}api/explain`, {
      method: 'POST',
      headers: { 'content-type': 'application/json' },
      body: JSON.stringify({ url: 'http://shop.test/orders', gateway: shared }),
    });
    expect(explained.json.undecided).toEqual([expect.stringContaining(`Gateway ${shared} has routes here`)]);
  });
}
