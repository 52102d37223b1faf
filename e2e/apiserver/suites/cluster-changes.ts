import { expect, test } from 'vitest';
import type { ApiServer } from '../../../hack/tools/testing/api-server.ts';
import { backend, gateway, policy, route } from '../../testing/manifests.ts';
import { GATEWAY_CLASS, createSpace, sluiceCrds, standardCrds } from '../testing/cluster.ts';
import { startFollower, startLeader, startReplica } from '../testing/replica.ts';

const GUARD = { authorization: [{ name: 'nobody', expression: 'false' }] };

function endpoints(address: string) {
  const [service, slice] = backend('app', 8080);
  return [service, { ...slice, endpoints: [{ addresses: [address] }] }];
}

/** In order: the first test installs the CRDs that the others use. */
export function clusterChanges(server: ApiServer): void {
  test('says which CRDs to install, and takes up each kind as it arrives', async () => {
    const space = await createSpace(server);
    const replica = await startReplica(server, space);
    await expect
      .poll(replica.logs)
      .toMatch(/gateways\.gateway\.networking\.k8s\.io.*standard-install\.yaml.*Helm chart/);
    await expect.poll(() => replica.controller.ready).toBe(true);
    expect(replica.controller.leading).toBe(false);

    await server.applyCrds([...(await standardCrds('gatewayclasses', 'gateways')), ...sluiceCrds()]);
    await space.apply(GATEWAY_CLASS, gateway(8080));
    await expect.poll(() => space.conditions('Gateway', 'edge')).toMatchObject({ Accepted: 'True' });

    await server.applyCrds(await standardCrds('httproutes'));
    await space.apply(route('late', 'app'));
    await expect.poll(() => space.conditions('HTTPRoute', 'late')).toMatchObject({ Accepted: 'True' });
  });

  test('publishes nothing while AuthPolicy cannot be listed', async () => {
    const space = await createSpace(server);
    await space.apply(gateway(8080), route('orders', 'app'), policy('AuthPolicy', 'orders', GUARD));
    const replica = await startReplica(server, space, {
      refuse: (line) => (line.includes('/authpolicies?') ? 403 : undefined),
    });
    await expect.poll(() => replica.relay.seen(/\/authpolicies\?/).length).toBeGreaterThan(3);
    const follower = startFollower(replica.url, space);
    await expect.poll(follower.logs).toContain('503');
    expect(replica.controller.ready).toBe(false);
    expect(replica.relay.seen(/\/status/)).toEqual([]);

    replica.relay.refuse = () => undefined;
    await expect.poll(() => follower.ready).toBe(true);
    expect(follower.text()).toContain(`AuthPolicy/${space.namespace}/orders`);
  });

  test('holds back new routes, but not endpoints, while AuthPolicy is out of sight', async () => {
    const space = await createSpace(server);
    await space.apply(gateway(8080), route('open', 'app'), endpoints('192.0.2.1'));
    const { relay, url, metrics } = await startLeader(server, space);
    const follower = startFollower(url, space);
    await expect.poll(follower.text).toContain('192.0.2.1');

    // The length of a watch bounds how long one that has died in silence goes unnoticed.
    expect(relay.seen(/\/authpolicies\?watch/)[0]).toMatch(/timeoutSeconds=1[0-4]$/);
    relay.refuse = (line) => (line.includes('/authpolicies?') ? 403 : undefined);
    relay.cut(/\/authpolicies\?/);
    await expect.poll(metrics).toContain('sluice_controller_watches_current 0');
    await space.apply(policy('AuthPolicy', 'secret', GUARD), route('secret', 'app'), endpoints('192.0.2.2'));
    await expect.poll(follower.text).toContain('192.0.2.2');
    expect(follower.text()).not.toContain('/secret');

    relay.refuse = () => undefined;
    await expect.poll(follower.text, { interval: 1 }).toContain('/secret');
    expect(follower.text()).toContain(`AuthPolicy/${space.namespace}/secret`);
  });

  test('catches up after a restart of the API server, which has forgotten its versions', async () => {
    const space = await createSpace(server);
    await space.apply(gateway(8080), route('before', 'app'));
    const { relay, url, logs } = await startLeader(server, space);
    const follower = startFollower(url, space);
    await expect.poll(follower.text).toContain('/before');

    relay.refuse = () => 503;
    relay.cut(/./);
    await space.delete('HTTPRoute', 'before');
    await space.apply(route('after', 'app'));
    await server.restart();
    expect(follower.text()).toContain('/before');

    relay.refuse = () => undefined;
    await expect.poll(follower.text).toContain('/after');
    expect(follower.text()).not.toContain('/before');
    expect(logs()).toContain('too old resource version');
    await expect.poll(() => space.conditions('HTTPRoute', 'after')).toMatchObject({ Accepted: 'True' });
  });

  test('keeps routes guarded when the AuthPolicy CRD is deleted', async () => {
    const space = await createSpace(server);
    await space.apply(gateway(8080), route('orders', 'app'), policy('AuthPolicy', 'orders', GUARD));
    const { url, logs } = await startLeader(server, space);
    const follower = startFollower(url, space);
    await expect.poll(() => follower.ready).toBe(true);

    await server.kubectl(['delete', 'crd', 'authpolicies.gateway.sluice.dev']);
    await expect.poll(logs).toContain('Waiting for these CRDs: authpolicies.gateway.sluice.dev.');
    expect(follower.text()).toContain(`AuthPolicy/${space.namespace}/orders`);
  });
}
