import { expect, test } from 'vitest';
import type { ApiServer } from '../../../hack/tools/testing/api-server.ts';
import { gateway, policy, route } from '../../testing/manifests.ts';
import { createSpace, localService } from '../testing/cluster.ts';
import { startFollower, startLeader } from '../testing/replica.ts';

const GUARD = { authorization: [{ name: 'nobody', expression: 'false' }] };

/** A Gateway, and another namespace with a guarded route on it. */
async function twoNamespaces(server: ApiServer) {
  const [home, team] = [await createSpace(server), await createSpace(server)];
  const allowedRoutes = { namespaces: { from: 'All' } };
  await home.apply(
    gateway(0, { listeners: [{ name: 'http', protocol: 'HTTP', port: 8080, allowedRoutes }] }),
  );
  const teamRoute = (name: string) => {
    const plain = route(name, 'app');
    return { ...plain, spec: { ...plain.spec, parentRefs: [{ name: 'edge', namespace: home.namespace }] } };
  };
  await team.apply(policy('AuthPolicy', 'theirs', GUARD), teamRoute('theirs'));
  return { home, team, teamRoute, watchNamespaces: [home.namespace, team.namespace] };
}

export function faults(server: ApiServer): void {
  test('each gives one Event, one log line and a series that clears', async () => {
    const space = await createSpace(server);
    await space.apply(gateway(8080), localService('app', 80), route('orders', 'app'), route('cart', 'app'));
    await space.apply(policy('AuthPolicy', 'orders', GUARD));
    const { metrics, logs } = await startLeader(server, space);
    const series = async () => (await metrics()).match(/^sluice_config_problems.*namespace="test.*/gm) ?? [];

    const targetSelectors = [{ kind: 'HTTPRoute', matchLabels: { no: 'such' } }];
    await space.apply(
      policy('AuthPolicy', 'selecting', { ...GUARD, targetRefs: undefined, targetSelectors }),
    );
    await space.apply(policy('AuthPolicy', 'cart', { authorization: [{ name: 'a', expression: '1 +' }] }));
    await space.delete('HTTPRoute', 'orders');
    await space.apply(route('renamed', 'missing'));
    const expected = [
      'AuthPolicy cart Invalid',
      'AuthPolicy orders TargetNotFound',
      'AuthPolicy selecting TargetNotFound',
      'HTTPRoute renamed BackendNotFound',
    ];
    await expect.poll(space.events).toEqual(expected);
    expect(await series()).toHaveLength(4);

    await space.apply(gateway(8081));
    for (const name of ['cart', 'orders', 'selecting']) await space.delete('AuthPolicy', name);
    await space.apply(localService('missing', 80));
    await expect.poll(series).toEqual([]);
    expect(await space.events()).toEqual(expected);
    expect(logs().match(/"object":"\w+\/test.*an object has a problem/g)).toHaveLength(4);
  });

  test('a namespace that cannot be watched is frozen alone, and emptied once it is deleted', async () => {
    const { home, team, teamRoute, watchNamespaces } = await twoNamespaces(server);
    const { relay, url, metrics, controller } = await startLeader(server, home, { watchNamespaces });
    const follower = startFollower(url, home);
    await expect.poll(follower.text).toContain(`AuthPolicy/${team.namespace}/theirs`);

    const forbid = (pattern: RegExp) => {
      relay.refuse = (line) => (pattern.test(line) ? 403 : undefined);
      relay.cut(pattern);
    };
    forbid(new RegExp(`/${team.namespace}/authpolicies`));
    await expect.poll(metrics).toContain('sluice_controller_watches_current 0');
    await team.apply(policy('AuthPolicy', 'early', GUARD), teamRoute('early'));
    await home.apply(route('ours', 'app'));
    await expect.poll(follower.text).toContain('/ours');
    expect(follower.text()).toContain(`AuthPolicy/${team.namespace}/theirs`);
    expect(follower.text()).not.toContain('/early');

    forbid(new RegExp(`/${team.namespace}/`));
    const path = team.path('Namespace', team.namespace);
    await team.client.delete(path);
    // No namespace controller runs here to take the finalizer off.
    await team.client.request('PUT', `${path}/finalize`, {
      body: { ...(await team.get('Namespace', team.namespace)), spec: { finalizers: [] } },
    });
    await expect.poll(follower.text).not.toContain('/theirs');
    await expect.poll(metrics).toContain('sluice_controller_watches_current 1');

    await controller.stop();
    await home.apply(route('later', 'app'));
    await startLeader(server, home, { watchNamespaces, refuse: relay.refuse }, Number(url.port));
    await expect.poll(follower.text).toContain('/later');
  });

  test("a new route waits while its Gateway's policies are out of sight", async () => {
    const { home, team, teamRoute, watchNamespaces } = await twoNamespaces(server);
    const { relay, url, metrics } = await startLeader(server, home, { watchNamespaces });
    const follower = startFollower(url, home);
    await expect.poll(follower.text).toContain('/theirs');
    relay.refuse = (line) => (line.includes(`/${home.namespace}/authpolicies`) ? 403 : undefined);
    relay.cut(/authpolicies/);
    await expect.poll(metrics).toContain('sluice_controller_watches_current 0');
    await team.apply(teamRoute('early'));
    await team.delete('HTTPRoute', 'theirs');
    await expect.poll(follower.text).not.toContain('/theirs');
    expect(follower.text()).not.toContain('/early');
    relay.refuse = () => undefined;
    await expect.poll(follower.text).toContain('/early');
  });

  test('the controller starts without a namespace that refuses it, and takes it up whole', async () => {
    const { home, team, watchNamespaces } = await twoNamespaces(server);
    const refuse = (line: string) => (line.includes(`/${team.namespace}/authpolicies`) ? 403 : undefined);
    const { relay, url } = await startLeader(server, home, { watchNamespaces, refuse });
    const follower = startFollower(url, home);
    await expect.poll(() => follower.ready).toBe(true);
    expect(follower.text()).not.toContain('/theirs');
    relay.refuse = () => undefined;
    await expect.poll(follower.text, { interval: 1 }).toContain('/theirs');
    expect(follower.text()).toContain(`AuthPolicy/${team.namespace}/theirs`);
  });
}
