import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import type { ApiServer } from '../../../hack/tools/testing/api-server.ts';
import { freePort, send } from '../../../dataplane/testing/index.ts';
import { startOrigin } from '../../cache/site.testing.ts';
import { gateway, policy, route } from '../../testing/manifests.ts';
import { startSluice } from '../../testing/sluice.ts';
import { createSpace, localService } from '../testing/cluster.ts';
import { credentialsFor, startLeader, startReplica } from '../testing/replica.ts';

export function cache(server: ApiServer): void {
  test('with no Redis, invalidations cross the controller, and its absence empties the caches', async () => {
    const space = await createSpace(server);
    const origin = await startOrigin({ 'cache-control': 'max-age=600', 'cache-tag': 'a' });
    const port = await freePort();
    const backendRefs = [{ name: 'app', port: origin.port }];
    await space.apply(gateway(port), localService('app', origin.port), route('shop', 'app', { backendRefs }));
    await space.apply(policy('CachePolicy', 'shop', {}));
    const leader = await startLeader(server, space);
    await expect
      .poll(() => space.conditions('CachePolicy', 'shop'))
      .toEqual({ Ready: 'True', Accepted: 'True' });

    const folder = await mkdtemp(join(tmpdir(), 'sluice-cache-'));
    onTestFinished(() => rm(folder, { recursive: true }));
    for (const [name, text] of Object.entries(await credentialsFor(space)))
      await writeFile(join(folder, name), text);
    const flags = [
      `--gateway=${space.namespace}/edge`,
      `--controller=${leader.url}`,
      '--token-file=token',
      '--ca-file=ca',
    ];
    const [one, two] = await Promise.all(
      ['127.0.0.1', '127.0.0.2'].map(async (host) => {
        const own = [`--address=${host}`, '--admin=127.0.0.1:0', '--allow-loopback-backends'];
        const program = startSluice(['proxy', ...flags, ...own], { cwd: folder });
        onTestFinished(() => program.stop('SIGKILL'));
        const [, adminPort] = await program.prints(/"adminPort":(\d+)/, 'stdout');
        await program.prints(/applied a snapshot/, 'stdout');
        const text = async (path = '/shop', method = 'GET') =>
          (await send(`http://${host}:${port}${path}`, { method, headers: { host: 'shop' } })).text;
        return { program, text, admin: `http://127.0.0.1:${adminPort}` };
      }),
    );
    async function purge() {
      const request = {
        method: 'POST',
        headers: { 'content-type': 'application/json' },
        body: '{"tags":["a"]}',
      };
      expect((await send(`${one.admin}/cache/purge`, request)).json).toMatchObject({
        results: [{ fleet: 'sent' }],
      });
    }

    for (const invalidate of [() => one.text('/shop', 'PUT'), purge]) {
      const before = await two.text();
      expect(await two.text()).toBe(before);
      await invalidate();
      await expect.poll(() => two.text()).not.toBe(before);
    }

    const before = await two.text('/shop/other');
    await leader.controller.stop();
    await two.program.prints(/no config stream/, 'stdout');
    await one.text('/shop', 'PUT');
    expect(await two.text('/shop/other')).toBe(before);
    await startReplica(server, space, {}, Number(leader.url.port));
    await expect.poll(() => two.text('/shop/other')).not.toBe(before);
    await expect.poll(() => one.program.stdout.match(/applied a snapshot/g)?.length).toBe(2);
    // It is sent behind the write that found no controller.
    await purge();
  });
}
