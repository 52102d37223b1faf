import { expect, test } from 'vitest';
import type { ApiServer } from '../../../hack/tools/testing/api-server.ts';
import { gateway, route } from '../../testing/manifests.ts';
import { createSpace } from '../testing/cluster.ts';
import { startFollower, startLeader, startReplica } from '../testing/replica.ts';

export function leadership(server: ApiServer): void {
  async function prepare(leaseMs: number) {
    const space = await createSpace(server);
    await space.apply(gateway(8080));
    const leader = await startLeader(server, space, { leaseMs });
    const standby = await startReplica(server, space, { leaseMs });
    const follower = startFollower(standby.url, space);
    await expect.poll(() => space.conditions('Gateway', 'edge')).toMatchObject({ Programmed: 'True' });
    await expect.poll(() => standby.controller.ready).toBe(true);
    return { space, leader, standby, follower };
  }

  test('a standby sends proxies on, and takes over a released Lease with no change of status', async () => {
    // The Lease outlasts the test, so only its release can explain the handover.
    const { space, leader, standby, follower } = await prepare(600_000);
    expect(await leader.metrics()).toMatch(/state="synced"} 1/);
    expect(standby.relay.seen(/^(PUT|POST|PATCH|DELETE)/)).toEqual([]);
    const before = await space.get('Gateway', 'edge');

    await leader.controller.stop();
    await expect.poll(standby.metrics).toMatch(/state="synced"} 1/);
    await expect.poll(standby.metrics).toContain('sluice_controller_status_backlog 0');
    expect(await space.get('Gateway', 'edge')).toEqual(before);
    expect((await space.get('Lease', 'sluice-leader')).spec).toMatchObject({ leaseTransitions: 1 });
    await space.apply(route('after', 'app'));
    await expect.poll(follower.text).toContain('/after');
  });

  test('a leader that cannot renew stops feeding and writing before the standby starts', async () => {
    const { space, leader, standby, follower } = await prepare(3_000);
    leader.relay.refuse = (line) => (line.includes('/leases') ? 500 : undefined);
    let both = false;
    await expect
      .poll(() => {
        both ||= leader.controller.leading && standby.controller.leading;
        return standby.controller.leading;
      })
      .toBe(true);
    expect(both).toBe(false);
    expect(await leader.metrics()).toMatch(/state="synced"} 0/);

    await space.apply(route('after', 'app'));
    await expect.poll(follower.text).toContain('/after');
    await expect.poll(() => space.conditions('HTTPRoute', 'after')).toMatchObject({ Accepted: 'True' });
    expect(leader.relay.seen(/httproutes\/after\/status/)).toEqual([]);
  });
}
