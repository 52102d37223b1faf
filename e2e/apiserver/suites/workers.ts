import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import type { ApiServer } from '../../../hack/tools/testing/api-server.ts';
import { freePort, send, startBackend } from '../../../dataplane/testing/index.ts';
import { canary } from '../../canary/manifests.testing.ts';
import { gateway, policy, route } from '../../testing/manifests.ts';
import { startSluice } from '../../testing/sluice.ts';
import { burst, clientOfEachWorker } from '../../workers/testing/clients.ts';
import { startApp } from '../../workers/testing/site.ts';
import { createSpace, localService } from '../testing/cluster.ts';
import { credentialsFor, startLeader, subscribe } from '../testing/replica.ts';

export function workers(server: ApiServer): void {
  test('two workers are one proxy to the controller', async () => {
    const space = await createSpace(server);
    const name = `${space.namespace}/edge`;
    const app = await startApp();
    const release = await startBackend((_request, response) => response.writeHead(202).end());
    const port = await freePort();
    const origin = `http://127.0.0.1:${port}`;
    const routeTo = (path: string) => route(path, 'app', { backendRefs: [{ name: 'app', port: app.port }] });
    await space.apply(gateway(port), localService('app', app.port), localService('release', release.port));
    await space.apply(
      routeTo('cached'),
      policy('CachePolicy', 'cached', {}),
      routeTo('limited'),
      routeTo('next'),
    );
    const leader = await startLeader(server, space);
    await leader.serves();

    const folder = await mkdtemp(join(tmpdir(), 'sluice-workers-'));
    onTestFinished(() => rm(folder, { recursive: true }));
    const credentials = await credentialsFor(space);
    for (const [file, text] of Object.entries(credentials)) await writeFile(join(folder, file), text);
    const flags = '--token-file=token --ca-file=ca --address=127.0.0.1 --admin=127.0.0.1:0 --linger=0s';
    const own = [
      `--gateway=${name}`,
      `--controller=${leader.url}`,
      '--allow-loopback-backends',
      '--workers=2',
    ];
    const program = startSluice(['proxy', ...flags.split(' '), ...own], { cwd: folder });
    onTestFinished(() => program.stop('SIGKILL'));
    const admin = `http://127.0.0.1:${(await program.prints(/"adminPort":(\d+)/, 'stdout'))[1]}`;
    await expect.poll(async () => (await send(`${admin}/readyz`)).status).toBe(200);
    await expect.poll(() => space.conditions('Gateway', 'edge')).toMatchObject({ Programmed: 'True' });
    const [one, two] = await clientOfEachWorker(program, origin);

    await space.apply(
      policy('RateLimitPolicy', 'limited', { limits: [{ name: 'daily', requests: 20, window: '1d' }] }),
    );
    await expect.poll(async () => (await send(`${admin}/config`)).text).toContain('RateLimitPolicy/');
    await expect.poll(() => space.conditions('RateLimitPolicy', 'limited')).toMatchObject({ Ready: 'True' });
    expect(await burst(program, `${origin}/limited`, 60)).toEqual({ 200: 20, 429: 40 });

    // Invalidations go out from either worker, and those of another pod reach both.
    const otherPod = await (await subscribe(leader.url, name, credentials)).read();
    const senders = () => otherPod.messages.flatMap(({ batches = [] }) => batches.map(({ from }) => from));
    for (const sender of [one, two]) await sender('/cached/other', { method: 'PUT' });
    await expect.poll(() => new Set(senders()).size).toBe(2);
    const texts = () => Promise.all([one, two].map(async (sender) => (await sender('/cached')).text));
    const before = await texts();
    expect(await texts()).toEqual(before);
    otherPod.up.write(
      `${JSON.stringify({ type: 'invalidate', batch: { from: 'other', id: 1, labels: 'all' } })}\n`,
    );
    await expect.poll(async () => (await texts()).filter((text) => before.includes(text))).toEqual([]);
    otherPod.up.destroy();

    // Neither worker's requests are the 20 that the canary needs.
    await space.apply(canary('next', { name: 'release', port: release.port }, { steps: [100] }));
    for (const sender of [one, two]) {
      await expect.poll(async () => (await sender('/next')).status).toBe(202);
      for (let i = 1; i < 10; i++) await sender('/next');
    }
    await expect.poll(async () => (await space.get('Canary', 'next')).status?.phase).toBe('Succeeded');

    expect(await program.stop()).toBe(0);
  });
}
