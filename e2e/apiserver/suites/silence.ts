import { once } from 'node:events';
import { connect, createServer, type AddressInfo, type Socket } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, onTestFinished, test, vi } from 'vitest';
import type { ApiServer } from '../../../hack/tools/testing/api-server.ts';
import { HEARTBEAT_MS } from '../../../common/config/stream.ts';
import { gateway } from '../../testing/manifests.ts';
import { createSpace } from '../testing/cluster.ts';
import { credentialsFor, startFollower, startLeader } from '../testing/replica.ts';

/** Forwards bytes until `sever`, and then drops them without closing, as a failed network does. */
async function startLink(target: URL) {
  const pairs: [Socket, Socket][] = [];
  const listener = createServer((near) => {
    const far = connect(Number(target.port), target.hostname);
    near.on('error', () => {}).on('data', () => link.chunks.up++);
    far.on('error', () => {}).on('data', () => link.chunks.down++);
    near.pipe(far).pipe(near);
    pairs.push([near, far]);
  });
  await once(listener.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => {
    listener.close();
    for (const socket of pairs.flat()) socket.destroy();
  });
  const link = {
    url: new URL(`https://127.0.0.1:${(listener.address() as AddressInfo).port}`),
    chunks: { up: 0, down: 0 },
    sever(): void {
      for (const socket of pairs.flat()) socket.unpipe();
    },
  };
  return link;
}

export function silence(server: ApiServer): void {
  test('heartbeats keep an idle stream open, and both ends give up on a dead one', async () => {
    const space = await createSpace(server);
    await space.apply(gateway(8080));
    const { url, logs, metrics } = await startLeader(server, space, { leaseMs: 3_600_000 });
    const credentials = await credentialsFor(space);
    const link = await startLink(url);

    // Only the stream's timers are made after this, so the test can skip their waits.
    vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout', 'setInterval', 'clearInterval'] });
    onTestFinished(() => void vi.useRealTimers());
    const until = async (holds: () => boolean | Promise<boolean>) => {
      while (!(await holds())) await sleep(5);
    };
    const follower = startFollower(link.url, space, { credentials: async () => credentials });
    await until(() => follower.ready);
    for (let beat = 0; beat < 12; beat++) {
      const { up, down } = link.chunks;
      vi.advanceTimersByTime(HEARTBEAT_MS);
      await until(() => link.chunks.up > up && link.chunks.down > down);
      await sleep(5);
    }
    expect(follower.logs() + logs()).not.toContain('silent');

    link.sever();
    vi.advanceTimersByTime(30_000);
    vi.useRealTimers();
    await expect.poll(follower.logs).toContain('the controller went silent');
    expect(logs()).toContain('the proxy went silent');
    await expect.poll(() => follower.snapshots).toBe(2);
    await expect.poll(metrics).toMatch(/state="synced"} 1/);
  });
}
