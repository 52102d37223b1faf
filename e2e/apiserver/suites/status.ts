import { expect, test } from 'vitest';
import type { ApiServer } from '../../../hack/tools/testing/api-server.ts';
import { CONTROLLER_NAME } from '../../../crds/names.ts';
import { gateway, policy, route } from '../../testing/manifests.ts';
import { configMap, createSpace, localService } from '../testing/cluster.ts';
import { credentialsFor, startFollower, startLeader, subscribe } from '../testing/replica.ts';

const STATUS_WRITE = /^PUT .*\/status/;
const LIMIT = { limits: [{ name: 'all', requests: 10, window: '1m' }] };

function parentEntry(controllerName: string, name: string) {
  const condition = {
    type: 'Accepted',
    status: 'True',
    reason: 'Accepted',
    message: '',
    observedGeneration: 1,
  };
  return {
    controllerName,
    parentRef: { group: 'gateway.networking.k8s.io', kind: 'Gateway', name },
    conditions: [{ ...condition, lastTransitionTime: '2020-01-01T00:00:00Z' }],
  };
}

function routeOn(name: string, ...parents: string[]) {
  const { spec, ...rest } = route(name, 'app');
  return { ...rest, spec: { ...spec, parentRefs: parents.map((parent) => ({ name: parent })) } };
}

export function status(server: ApiServer): void {
  test("keeps another controller's entries, and removes its own, even those from before a restart", async () => {
    const space = await createSpace(server);
    const foreign = parentEntry('example.com/other', 'theirs');
    await space.apply(gateway(8080), routeOn('shared', 'theirs', 'edge'), routeOn('left', 'theirs'));
    await space.setStatus('HTTPRoute', 'shared', {
      parents: [foreign, parentEntry(CONTROLLER_NAME, 'edge')],
    });
    await space.setStatus('HTTPRoute', 'left', { parents: [parentEntry(CONTROLLER_NAME, 'edge'), foreign] });
    const parents = async (name: string) => (await space.get('HTTPRoute', name)).status?.parents;

    await startLeader(server, space);
    await expect.poll(() => parents('left')).toEqual([foreign]);
    await expect.poll(() => space.conditions('HTTPRoute', 'shared')).toHaveProperty('ResolvedRefs');
    expect((await parents('shared'))?.[0]).toEqual(foreign);

    await space.apply(routeOn('shared', 'edge', 'theirs'), localService('app', 80));
    await expect
      .poll(() => space.conditions('HTTPRoute', 'shared'))
      .toEqual({ Accepted: 'True', ResolvedRefs: 'True' });
    expect((await parents('shared'))?.[1].conditions[0]).toMatchObject({
      type: 'Accepted',
      observedGeneration: 2,
      lastTransitionTime: '2020-01-01T00:00:00Z',
    });

    await space.apply(routeOn('shared', 'theirs'));
    await expect.poll(() => parents('shared')).toEqual([foreign]);
  });

  test('a label that comes or goes reaches the policies that select by it', async () => {
    const space = await createSpace(server);
    const matchLabels = { api: 'orders' };
    const selecting = (kind: string, selected: string, spec: object) => ({
      ...policy(kind, 'orders', {}),
      spec: { targetSelectors: [{ kind: selected, matchLabels }], ...spec },
    });
    const targets = (labels: object) =>
      [routeOn('orders', 'edge'), localService('app', 80)].flat().map((each) => ({
        ...each,
        metadata: { ...each.metadata, labels },
      }));
    const kinds = ['RateLimitPolicy', 'BackendPolicy'];
    const readiness = () =>
      Promise.all(kinds.map(async (kind) => (await space.conditions(kind, 'orders')).Ready));
    await space.apply(gateway(8080), targets({}));
    await space.apply(
      selecting('RateLimitPolicy', 'HTTPRoute', LIMIT),
      selecting('BackendPolicy', 'Service', {}),
    );
    await startLeader(server, space);

    for (const [labels, ready] of [
      [{}, 'False/TargetNotFound'],
      [matchLabels, 'True'],
      [{}, 'False/TargetNotFound'],
    ] as const) {
      await space.apply(targets(labels));
      await expect.poll(readiness).toEqual([ready, ready]);
    }
  });

  test('loses no entry that another controller writes between its read and its write', async () => {
    const space = await createSpace(server);
    const foreign = parentEntry('example.com/other', 'theirs');
    await space.apply(gateway(8080), routeOn('shared', 'theirs', 'edge'));
    const { relay, metrics } = await startLeader(server, space, {
      refuse: (line) => (line.includes('httproutes/shared/status') ? 500 : undefined),
    });
    relay.silence(/httproutes\?watch/);
    await space.setStatus('HTTPRoute', 'shared', { parents: [foreign] });
    relay.refuse = () => undefined;
    await expect.poll(metrics).toContain('status_writes_total{result="conflict"}');

    relay.cut(/httproutes\?watch/);
    await expect
      .poll(async () => (await space.get('HTTPRoute', 'shared')).status?.parents)
      .toMatchObject([foreign, { controllerName: CONTROLLER_NAME }]);
  });

  test('writes no status at rest, nor after a restart, and repairs a status that was changed', async () => {
    const space = await createSpace(server);
    const objects = [
      gateway(8080),
      route('app', 'app'),
      route('broken', 'missing'),
      policy('RateLimitPolicy', 'app', LIMIT),
    ];
    await space.apply(objects, localService('app', 80));
    const first = await startLeader(server, space);
    startFollower(first.url, space);
    await expect.poll(() => space.conditions('Gateway', 'edge')).toMatchObject({ Programmed: 'True' });
    await expect.poll(first.metrics).toContain('sluice_controller_status_backlog 0');
    await first.controller.stop();

    const { relay, url, metrics } = await startLeader(server, space);
    startFollower(url, space);
    await space.apply(objects, configMap('unrelated'));
    await expect.poll(metrics).toMatch(/state="synced"} 1/);
    await expect.poll(metrics).toContain('sluice_controller_status_backlog 0');
    // The repair comes after anything else that was queued, so by then every write has been seen.
    await space.setStatus('HTTPRoute', 'app', { parents: [] });
    await expect.poll(() => space.conditions('HTTPRoute', 'app')).toMatchObject({ Accepted: 'True' });
    const writes = relay.seen(/^(PUT|POST|PATCH|DELETE) (?!.*(leases|tokenreviews|events))/);
    expect(writes).toEqual([`PUT ${space.path('HTTPRoute', 'app')}/status`]);
    // A new leader announces the broken route once more.
    await expect.poll(() => relay.seen(/^POST .*events$/)).toHaveLength(1);
  });

  test('changes nothing but the status, not even who manages the other fields', async () => {
    const space = await createSpace(server);
    const metadata = {
      name: 'app',
      labels: { team: 'a' },
      annotations: { 'kubectl.kubernetes.io/last-applied-configuration': '{}' },
    };
    await space.apply(gateway(8080), { ...route('app', 'app'), metadata });
    const before = await space.get('HTTPRoute', 'app');
    await startLeader(server, space);
    await expect.poll(() => space.conditions('HTTPRoute', 'app')).toHaveProperty('Accepted');
    const { managedFields } = before.metadata as { managedFields?: object[] };
    expect(await space.get('HTTPRoute', 'app')).toEqual({
      ...before,
      status: expect.anything(),
      metadata: {
        ...before.metadata,
        resourceVersion: expect.any(String),
        managedFields: [
          ...managedFields!,
          expect.objectContaining({ manager: 'sluice', subresource: 'status' }),
        ],
      },
    });
  });

  test('feeds proxies while no status can be written', async () => {
    const space = await createSpace(server);
    await space.apply(gateway(8080));
    const { url, relay } = await startLeader(server, space, {
      refuse: (line) => (STATUS_WRITE.test(line) ? 429 : undefined),
    });
    const follower = startFollower(url, space);
    await expect.poll(() => follower.ready).toBe(true);
    await space.apply(Array.from({ length: 20 }, (_, index) => route(`r${index}`, 'app')));
    await expect.poll(follower.text).toContain('/r19');
    expect((await space.get('HTTPRoute', 'r0')).status).toBeUndefined();

    relay.refuse = () => undefined;
    await expect.poll(() => space.conditions('HTTPRoute', 'r19')).toMatchObject({ Accepted: 'True' });
  });

  test('rests Programmed on acks: of the generation, with every port bound, and not refused', async () => {
    const space = await createSpace(server);
    const programmed = async () => (await space.conditions('Gateway', 'edge')).Programmed;
    await space.apply(gateway(8080));
    const { url } = await startLeader(server, space);
    const proxy = await (await subscribe(url, `${space.namespace}/edge`, await credentialsFor(space))).read();
    await expect.poll(programmed).toBe('False/Pending');
    proxy.ack();
    await expect.poll(programmed).toBe('True');
    expect((await space.get('Gateway', 'edge')).status?.addresses).toEqual([
      { type: 'IPAddress', value: '127.0.0.1' },
    ]);

    await space.apply(route('unacked', 'app'));
    await expect
      .poll(async () => (await space.get('Gateway', 'edge')).status?.listeners?.[0].attachedRoutes)
      .toBe(1);
    expect(await programmed()).toBe('True');

    await space.apply(gateway(8081));
    await expect.poll(proxy.text).toContain('8081');
    await space.apply(route('later', 'app'));
    await expect.poll(() => space.conditions('HTTPRoute', 'later')).toHaveProperty('Accepted');
    expect(['stale', 'False/Pending']).toContain(await programmed());

    proxy.ack({ unbound: [{ port: 8081, message: 'address in use' }] });
    await expect
      .poll(async () => JSON.stringify(await space.get('Gateway', 'edge')))
      .toContain('port 8081 (address in use)');
    expect(await programmed()).toBe('False/Invalid');
    proxy.ack();
    await expect.poll(programmed).toBe('True');
    proxy.ack({ rejection: 'no such filter' });
    await expect
      .poll(async () => JSON.stringify(await space.get('Gateway', 'edge')))
      .toContain('no such filter');
    expect(await programmed()).toBe('False/Invalid');
  });
}
