import { pino } from 'pino';
import { expect, onTestFinished, test } from 'vitest';
import type { ApiServer } from '../../../hack/tools/testing/api-server.ts';
import { startDashboard } from '../../../web/dashboard/start.ts';
import { DataPlane } from '../../../dataplane/runtime/data-plane.ts';
import { freePort, send, startBackend } from '../../../dataplane/testing/index.ts';
import { gateway, route } from '../../testing/manifests.ts';
import { createSpace, localService } from '../testing/cluster.ts';
import { consumer, POLICIES } from '../testing/orders-api.ts';
import { startFollower, startLeader } from '../testing/replica.ts';

const KEY = 'key-of-acme-0123456789abcdef0123456789';

/** The server needs the flags of `startPodNetwork`. */
export function dashboard(server: ApiServer): void {
  test("shows what a user's rights allow, with figures through pods/proxy, and names the rest", async () => {
    const space = await createSpace(server);
    const { namespace, client } = space;
    const [origin, port] = await Promise.all([startBackend(), freePort()]);
    const orders = route('orders', 'app', { backendRefs: [{ name: 'app', port: origin.port }] });
    await space.apply(
      gateway(port),
      localService('app', origin.port),
      orders,
      route('lost', 'missing'),
      POLICIES,
      consumer(KEY),
    );
    const leader = await startLeader(server, space);
    const proxy = new DataPlane({
      address: '127.0.0.1',
      inCluster: false,
      accessLog: false,
      log: pino({ level: 'silent' }),
    });
    onTestFinished(() => proxy.shutdown({ lingerMs: 0, drainMs: 0 }));
    const admin = await proxy.serveAdmin('127.0.0.1', 0);
    await leader.serves();
    startFollower(leader.url, space, { target: proxy, address: '127.0.0.1' });
    await expect.poll(() => space.conditions('Gateway', 'edge')).toMatchObject({ Programmed: 'True' });
    await expect
      .poll(() => space.conditions('HTTPRoute', 'lost'))
      .toMatchObject({ ResolvedRefs: 'False/BackendNotFound' });

    const pods = `/api/v1/namespaces/${namespace}/pods`;
    const metadata = { name: 'edge-1', labels: { 'gateway.sluice.dev/component': 'proxy' } };
    const containers = [
      { name: 'proxy', image: 'sluice', ports: [{ name: 'admin', containerPort: admin.port }] },
    ];
    await client.request('POST', pods, { body: { metadata, spec: { containers } } });
    await client.request('PATCH', `${pods}/edge-1/status`, {
      body: { status: { phase: 'Running', podIP: '192.0.2.10', podIPs: [{ ip: '192.0.2.10' }] } },
      contentType: 'application/merge-patch+json',
    });

    async function grant(name: string, apiGroups: string[], resources: string[]) {
      const rbac = `/apis/rbac.authorization.k8s.io/v1/namespaces/${namespace}`;
      const rules = [{ apiGroups, resources, verbs: ['get', 'list'] }];
      const binding = {
        roleRef: { kind: 'Role', name },
        subjects: [{ kind: 'ServiceAccount', name: 'viewer', namespace }],
      };
      await client.request('POST', `${rbac}/roles`, { body: { metadata: { name }, rules } });
      await client.request('POST', `${rbac}/rolebindings`, { body: { metadata: { name }, ...binding } });
    }
    await space.apply({ apiVersion: 'v1', kind: 'ServiceAccount', metadata: { name: 'viewer' } });
    await grant('routes', ['gateway.networking.k8s.io', 'gateway.sluice.dev'], ['*']);
    await grant('core', [''], ['services', 'pods']);
    const kubeconfig = await server.kubeconfigFor(namespace, 'viewer');
    const { url, close } = await startDashboard({ kubeconfig, namespace, port: 0 });
    onTestFinished(close);
    const api = async (name: string) => (await send(`${url}api/${name}`)).json;
    const blindSpots = async () => (await api('summary')).blindSpots.join('\n');

    await expect.poll(blindSpots).toContain(`1 proxy pod in ${namespace}: not allowed to get pods/proxy`);
    expect(await blindSpots()).toMatch(new RegExp(`HTTPRoute.* outside ${namespace}: not allowed`));
    expect(await blindSpots()).toContain('EndpointSlice');
    expect((await api('problems')).items).toContainEqual(
      expect.objectContaining({ object: `HTTPRoute/${namespace}/lost`, reason: 'BackendNotFound' }),
    );
    expect((await api('map')).routes.items).toMatchObject([
      { id: `HTTPRoute/${namespace}/lost`, health: 'failing' },
      { id: `HTTPRoute/${namespace}/orders`, policies: { length: 2 }, figures: { rate: null } },
    ]);
    expect((await api('consumers')).items).toEqual([{ id: `${namespace}/acme`, tier: '' }]);

    await grant('figures', [''], ['pods/proxy']);
    await expect.poll(blindSpots).not.toContain('pods/proxy');
    expect((await send(`http://127.0.0.1:${port}/orders`, { headers: { 'x-api-key': KEY } })).status).toBe(
      200,
    );
    await expect.poll(async () => (await api('plots')).rate).toBeGreaterThan(0);
    expect((await api('consumers')).items).toMatchObject([{ usage: { requests: 1 } }]);

    const body = JSON.stringify({ url: `http://shop:${port}/orders`, identity: { consumer: 'acme' } });
    const explained = await send(`${url}api/explain`, {
      method: 'POST',
      headers: { 'content-type': 'application/json' },
      body,
    });
    expect(explained.json).toMatchObject({
      rule: { route: `HTTPRoute/${namespace}/orders` },
      identity: { subject: 'acme' },
    });
  });
}
