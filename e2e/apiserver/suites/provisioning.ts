import { expect, test } from 'vitest';
import type { ApiServer } from '../../../hack/tools/testing/api-server.ts';
import { resourceName } from '../../../controller/kube/names.ts';
import { gateway, route } from '../../testing/manifests.ts';
import { createSpace } from '../testing/cluster.ts';
import { credentialsFor, startFollower, startLeader } from '../testing/replica.ts';

const OPTIONS = {
  provisioning: {
    controllerUrl: 'https://sluice.example:9443',
    image: 'sluice',
    imagePullPolicy: undefined,
    imagePullSecrets: [],
  },
  certificateCheckMs: 100,
};

export function provisioning(server: ApiServer): void {
  test('gives a proxy its identity and trust, and Programmed needs an address, a ready pod and an ack', async () => {
    const space = await createSpace(server);
    const name = resourceName('edge');
    const programmed = async () => (await space.conditions('Gateway', 'edge')).Programmed;
    const trusted = async () =>
      ((await space.get('ConfigMap', name)).data as Record<string, string>)['ca.crt'];
    await space.apply(gateway(8080));
    const first = await startLeader(server, space, OPTIONS);
    await expect.poll(programmed).toBe('False/AddressNotAssigned');
    const { token } = await credentialsFor(space);
    await first.controller.stop();

    const { url, metrics, relay } = await startLeader(server, space, OPTIONS);
    startFollower(url, space, { credentials: async () => ({ token, ca: await trusted() }) });
    await expect.poll(metrics).toMatch(/state="synced"} 1/);
    await expect.poll(metrics).toContain('sluice_controller_status_backlog 0');
    expect(relay.seen(/\/status/)).toEqual([]);

    await space.setStatus('Service', name, { loadBalancer: { ingress: [{ ip: '192.0.2.1' }] } });
    await expect.poll(programmed).toBe('False/Pending');
    const ready = JSON.stringify({ status: { replicas: 1, readyReplicas: 1 } });
    await server.kubectl([
      'patch',
      '-n',
      space.namespace,
      `deployment/${name}`,
      '--subresource=status',
      '-p',
      ready,
    ]);
    await expect.poll(programmed).toBe('True');
    expect((await space.get('Gateway', 'edge')).status?.addresses).toEqual([
      { type: 'IPAddress', value: '192.0.2.1' },
    ]);

    const leaked = await trusted();
    await space.delete('Secret', 'sluice-stream-ca');
    await expect.poll(trusted).not.toBe(leaked);
    expect(await trusted()).toBe((await credentialsFor(space)).ca);
  });

  test('a Gateway with broken parameters keeps its address, its settings and its feed under a new leader', async () => {
    const space = await createSpace(server);
    const name = resourceName('edge');
    const parametersRef = { group: 'gateway.sluice.dev', kind: 'GatewayParameters', name: 'own' };
    const parameters = (range: string) => ({
      apiVersion: 'gateway.sluice.dev/v1alpha1',
      kind: 'GatewayParameters',
      metadata: { name: 'own' },
      spec: { trustedProxies: [range] },
    });
    const addresses = async () => (await space.get('Gateway', 'edge')).status?.addresses;
    await space.apply(parameters('10.0.0.0/8'), gateway(8080, { infrastructure: { parametersRef } }));
    const first = await startLeader(server, space, OPTIONS);
    await expect
      .poll(() => space.conditions('Gateway', 'edge'))
      .toMatchObject({ Programmed: 'False/AddressNotAssigned' });
    await space.setStatus('Service', name, { loadBalancer: { ingress: [{ ip: '192.0.2.1' }] } });
    await expect.poll(addresses).toHaveLength(1);
    const running = startFollower(first.url, space);
    await expect.poll(running.text).toContain('10.0.0.0/8');

    await first.controller.stop();
    await space.delete('GatewayParameters', 'own');
    const { url, relay } = await startLeader(server, space, OPTIONS, Number(first.url.port));
    await expect
      .poll(() => space.conditions('Gateway', 'edge'))
      .toMatchObject({ Accepted: 'False/InvalidParameters' });
    expect(await addresses()).toEqual([{ type: 'IPAddress', value: '192.0.2.1' }]);
    await space.apply(route('later', 'app'));
    await expect.poll(running.text).toContain('/later');
    expect(running.text()).toContain('10.0.0.0/8');

    const fresh = startFollower(url, space);
    await expect.poll(fresh.logs).toContain('no earlier settings');
    expect([fresh.ready, fresh.resources.size]).toEqual([false, 0]);
    expect(relay.seen(/^(DELETE|PATCH)/)).toEqual([]);

    await space.apply(parameters('172.16.0.0/12'));
    for (const proxy of [running, fresh]) await expect.poll(proxy.text).toContain('172.16.0.0/12');
    expect(fresh.text()).toContain('/later');
  });
}
