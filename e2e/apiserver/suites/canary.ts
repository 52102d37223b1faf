import { expect, onTestFinished, test } from 'vitest';
import type { ApiServer } from '../../../hack/tools/testing/api-server.ts';
import { webhookPoster } from '../../../cli/post-webhook.ts';
import { DataPlane } from '../../../dataplane/runtime/data-plane.ts';
import { freePort, send, startBackend } from '../../../dataplane/testing/index.ts';
import { canary, composition, startReceiver } from '../../canary/manifests.testing.ts';
import { gateway, route } from '../../testing/manifests.ts';
import { createSpace, localService } from '../testing/cluster.ts';
import { recordingLog, startFollower, startLeader, startReplica } from '../testing/replica.ts';

export function canaries(server: ApiServer): void {
  test('a new leader goes on with one release and leaves another rolled back', async () => {
    const space = await createSpace(server);
    const { secret, webhooks, story } = await startReceiver();
    const refs = {};
    for (const [name, status] of Object.entries({ stable: 200, good: 200, bad: 500 })) {
      const { port } = await startBackend((_request, response) => response.writeHead(status).end(name));
      await space.apply(localService(name, port));
      refs[name] = { name, port };
    }
    const port = await freePort();
    await space.apply(
      gateway(port),
      secret,
      ['good', 'bad'].map((name) => route(name, '', { backendRefs: [refs.stable] })),
    );
    const options = { leaseMs: 600_000, postWebhook: webhookPoster(false) };
    const leader = await startLeader(server, space, options);
    const standby = await startReplica(server, space, options);
    await leader.serves();

    const target = new DataPlane({
      address: '127.0.0.1',
      inCluster: false,
      accessLog: false,
      log: recordingLog().log,
    });
    onTestFinished(() => target.shutdown({ lingerMs: 0, drainMs: 0 }));
    startFollower(standby.url, space, {
      target,
      features: target,
    });
    const watcher = startFollower(standby.url, space);
    const pushed = [];
    const { apply } = watcher;
    watcher.apply = (name, delta) => (
      pushed.push(...delta.upserts.flatMap(({ rules }) => rules?.[0].canary ?? [])),
      apply(name, delta)
    );
    await expect.poll(() => target.ready && watcher.ready).toBe(true);

    const routeBefore = await space.get('HTTPRoute', 'good');
    const bad = (spec: object) => canary('bad', refs.bad, { stepDuration: '1h', webhooks, ...spec });
    // More than one burst, so the one that finds a step begun cannot also finish it.
    const analysis = { minRequests: 31, maxLatencyIncreasePercent: 1_000_000 };
    await space.apply(canary('good', refs.good, { steps: [40, 70, 100], analysis, webhooks }), bad({}));
    const statusOf = async (name: string) => (await space.get('Canary', name)).status;
    const burst = async (name: string) =>
      new Set(
        await Promise.all(
          Array.from({ length: 30 }, async () => (await send(`http://127.0.0.1:${port}/${name}`)).text),
        ),
      );
    const drive = (name: string) =>
      expect.poll(async () => (await burst(name), statusOf(name)), { interval: 250 });

    await Promise.all([
      drive('bad').toMatchObject({ phase: 'RolledBack', weight: 0 }),
      drive('good').toMatchObject({ weight: 70 }),
    ]);
    expect(await space.conditions('Canary', 'bad')).toEqual({
      Ready: 'False/RolledBack',
      Complete: 'False/TooManyErrors',
    });
    await expect.poll(() => story('good')).toContain('canary.advanced 70');
    await expect.poll(() => watcher.text()).not.toContain(`Canary/${space.namespace}/bad`);
    const before = { good: await statusOf('good'), bad: await statusOf('bad'), pushed: pushed.length };

    await leader.controller.stop();
    await expect.poll(() => watcher.snapshots).toBe(2);
    expect(await statusOf('good')).toMatchObject({ step: 2, stepStartedAt: before.good.stepStartedAt });
    await drive('good').toMatchObject({ phase: 'Succeeded' });
    expect(await space.conditions('Canary', 'good')).toEqual({ Ready: 'True', Complete: 'True' });
    expect([await burst('good'), await burst('bad')]).toEqual([new Set(['good']), new Set(['stable'])]);
    expect(await statusOf('bad')).toEqual(before.bad);
    expect(
      new Set(
        pushed.slice(before.pushed).map(({ backend, weight }) => `${backend.split(/[/:]/)[1]} ${weight}`),
      ),
    ).toEqual(new Set(['good 70', 'good 100']));
    expect((await space.get('HTTPRoute', 'good')).metadata.generation).toBe(routeBefore.metadata.generation);

    const events = async () => {
      const { items } = await space.client.request(
        'GET',
        `/apis/events.k8s.io/v1/namespaces/${space.namespace}/events`,
      );
      return items
        .filter(({ reason }) => reason !== 'Held')
        .toSorted((a, b) =>
          `${a.regarding.name}${a.eventTime}`.localeCompare(`${b.regarding.name}${b.eventTime}`),
        )
        .map(({ regarding, type, reason }) => `${regarding.name} ${type} ${reason}`);
    };
    await expect
      .poll(events)
      .toEqual([
        'bad Normal Started',
        'bad Warning RolledBack',
        'good Normal Started',
        'good Normal Advanced',
        'good Normal Advanced',
        'good Normal Succeeded',
      ]);
    await space.apply(bad({ revision: '2' }));
    await expect
      .poll(() => story('bad'))
      .toEqual(['canary.started 50', 'canary.rolled_back 0', 'canary.started 50']);
    await expect.poll(() => burst('bad')).toContain('bad');
  });

  test("the API server keeps a call's default of any shape", async () => {
    const space = await createSpace(server);
    const call = { backendRef: { name: 'app', port: 80 }, path: '/', optional: true };
    const calls = [[{ a: 1 }], { b: [] }, 'text', 0].map((value, i) => ({
      ...call,
      name: `call${i}`,
      default: value,
    }));
    await space.apply(localService('app', 80), composition('home', { calls }));
    await startLeader(server, space);
    await expect.poll(() => space.conditions('Composition', 'home')).toEqual({ Ready: 'True' });
    expect((await space.get('Composition', 'home')).spec).toEqual({ calls });
  });
}
