import { once } from 'node:events';
import { connect } from 'node:tls';
import { expect, test } from 'vitest';
import type { ApiServer } from '../../../hack/tools/testing/api-server.ts';
import { readCas, writeCas } from '../../../controller/stream/ca-secret.ts';
import { createCa, type Certificate } from '../../../controller/stream/certificates.ts';
import { CA_LIFETIME_MS } from '../../../controller/stream/stream-trust.ts';
import { resourceKey, type Resource } from '../../../common/config/resources.ts';
import { STREAM_SERVER_NAME } from '../../../common/config/stream.ts';
import { backend, gateway, route } from '../../testing/manifests.ts';
import { createSpace, localService } from '../testing/cluster.ts';
import { credentialsFor, startFollower, startLeader, startReplica, subscribe } from '../testing/replica.ts';

const SECRET = 'sluice-stream-ca';

/** About 500 kB of config. */
function bulkyRoute() {
  const set = Array.from({ length: 16 }, (_, index) => ({ name: `x-${index}`, value: 'x'.repeat(4_000) }));
  const { spec, ...rest } = route('bulky', 'app', {
    filters: [{ type: 'RequestHeaderModifier', requestHeaderModifier: { set } }],
  });
  return { ...rest, spec: { ...spec, rules: Array.from({ length: 8 }, () => spec.rules[0]) } };
}

function verifies(url: URL, ca: string): Promise<boolean> {
  const socket = connect({ host: url.hostname, port: Number(url.port), servername: STREAM_SERVER_NAME, ca });
  return once(socket, 'secureConnect')
    .then(
      () => true,
      () => false,
    )
    .finally(() => socket.destroy());
}

export function streamDelivery(server: ApiServer): void {
  test('an edit sends only what it changed', async () => {
    const space = await createSpace(server);
    await space.apply(gateway(8080), route('one', 'app'), route('two', 'app'));
    const { url } = await startLeader(server, space);
    const stream = await (
      await subscribe(url, `${space.namespace}/edge`, await credentialsFor(space))
    ).read();
    await space.apply(route('two', 'app', { timeouts: { request: '7s' } }));
    await expect.poll(() => stream.messages.length).toBe(2);
    await space.delete('HTTPRoute', 'one');
    await expect
      .poll(() => stream.messages)
      .toMatchObject([
        { type: 'snapshot' },
        { type: 'delta', upserts: [{ id: expect.stringContaining('/two') }], removals: [] },
        { type: 'delta', upserts: [], removals: [expect.stringContaining('/one')] },
      ]);
  });

  test('a change of one endpoint sends only that one, or its slice to a proxy that takes no patches', async () => {
    const space = await createSpace(server);
    const [service, slice] = backend('app', 80);
    const addresses = Array.from({ length: 100 }, (_, index) => `192.0.2.${index + 1}`);
    const holding = (list: string[]) => ({
      ...slice,
      endpoints: list.map((each) => ({ addresses: [each] })),
    });
    await space.apply(gateway(8080), service!, holding(addresses), route('one', 'app'));
    const { url } = await startLeader(server, space);
    const open = async (features?: string) =>
      (await subscribe(url, `${space.namespace}/edge`, await credentialsFor(space), 1, features)).read();
    const [older, newer] = await Promise.all([open(), open('from-the-future,endpoint-patches')]);
    const follower = startFollower(url, space);
    await expect.poll(() => follower.ready).toBe(true);

    await space.apply(holding(addresses.with(0, '192.0.2.200')));
    for (const { text } of [older, newer, follower]) await expect.poll(text).toContain('192.0.2.200');
    expect(newer.messages[1]).toMatchObject({
      upserts: [],
      patches: [{ set: [{ address: '192.0.2.200', port: 80 }], removed: ['192.0.2.1'] }],
    });
    const { upserts, ...rest } = older.messages[1] as { upserts: Resource[] };
    expect(Object.keys(rest)).toEqual(['type', 'version', 'removals']);
    expect(upserts).toEqual([follower.resources.get(resourceKey(upserts[0]!))]);
  });

  test('more proxies than may be reviewed or sent a snapshot at once all converge, each reviewed once', async () => {
    const space = await createSpace(server);
    await space.apply(gateway(8080), route('one', 'app'));
    const { url, relay, metrics } = await startLeader(server, space);
    const credentials = await credentialsFor(space);
    const fleet = Array.from({ length: 40 }, (_, index) =>
      startFollower(url, space, { name: `proxy-${index}`, credentials: async () => credentials }),
    );
    await space.apply(route('two', 'app'));
    await expect.poll(() => fleet.every(({ text }) => text().includes('/two'))).toBe(true);
    await expect.poll(metrics).toMatch(/state="synced"} 40/);
    expect(fleet.map(({ snapshots }) => snapshots)).toEqual(fleet.map(() => 1));
    expect(relay.seen(/tokenreviews/)).toHaveLength(40);
    expect(await metrics()).not.toContain('code="429"');
  });

  test('a slow reader gets a fresh snapshot in place of a queue, and delays no other', async () => {
    const space = await createSpace(server);
    await space.apply(gateway(8080), bulkyRoute());
    const { url } = await startLeader(server, space, {
      refuse: (line) => (line.includes('/status') ? 404 : undefined),
    });
    const slow = await subscribe(url, `${space.namespace}/edge`, await credentialsFor(space));
    const quick = startFollower(url, space);
    await expect.poll(() => quick.ready).toBe(true);

    // Each change to its Service sends the route again: enough to fill the kernel's buffers, then ours.
    const edits = 31;
    for (let edit = 1; edit <= edits; edit++) {
      slow.ack();
      await (edit % 2 ? space.apply(localService('app', 80)) : space.delete('Service', 'app'));
      await expect.poll(() => quick.text().includes('127.0.0.1'), { interval: 5 }).toBe(edit % 2 === 1);
    }
    await slow.read();
    await expect.poll(() => slow.messages.filter(({ type }) => type === 'snapshot').length).toBe(2);
    expect(slow.messages.length).toBeLessThan(edits);
    const { resources } = slow.messages.at(-1) as { resources: Resource[] };
    expect(new Map(resources.map((resource) => [resourceKey(resource), resource]))).toEqual(quick.resources);
    expect(quick.snapshots).toBe(1);
  });

  test('replicas rotate their shared authority without breaking a stream or a recent bundle', async () => {
    const space = await createSpace(server);
    const aged = (days: number) => createCa(Date.now() - days * 86_400_000, CA_LIFETIME_MS);
    const store = (...authorities: Certificate[]) =>
      space.apply({ apiVersion: 'v1', kind: 'Secret', ...writeCas({ name: SECRET }, authorities) });
    const stored = async () => readCas(await space.client.request('GET', space.path('Secret', SECRET)));
    const old = await aged(300);
    await Promise.all([store(old), space.apply(gateway(8080))]);

    const replicas = await Promise.all(
      [1, 2].map(() => startReplica(server, space, { certificateCheckMs: 100 })),
    );
    const vouchedFor = ({ certificate }: Certificate) =>
      Promise.all(replicas.map(({ url }) => verifies(url, certificate)));
    const follower = startFollower(replicas[0].url, space);
    await expect.poll(() => follower.ready).toBe(true);
    expect(await stored()).toMatchObject([{ certificate: old.certificate }, {}]);
    await expect.poll(() => vouchedFor(old)).toEqual([true, true]);

    // Two months pass.
    const successor = await aged(61);
    await store(old, successor);
    await expect.poll(() => vouchedFor(successor)).toEqual([true, true]);
    expect(await vouchedFor(old)).toEqual([false, false]);
    await space.apply(route('later', 'app'));
    await expect.poll(follower.text).toContain('/later');
    expect(follower.snapshots).toBe(1);
    const newcomer = startFollower(replicas[1].url, space);
    await expect.poll(() => newcomer.ready).toBe(true);
  });
}
