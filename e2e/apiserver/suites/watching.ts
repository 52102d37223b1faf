import { expect, onTestFinished, test } from 'vitest';
import type { ApiServer } from '../../../hack/tools/testing/api-server.ts';
import { Watcher, type WatcherOptions } from '../../../controller/kube/watcher.ts';
import { configMap, createSpace } from '../testing/cluster.ts';
import { startRelay } from '../testing/relay.ts';
import { recordingLog } from '../testing/replica.ts';

const LIST = /limit=/;
const WATCH = /watch=true/;

export function watching(server: ApiServer): void {
  async function prepare(...names: string[]) {
    const space = await createSpace(server);
    const relay = await startRelay(server);
    await space.apply(names.map((name) => configMap(name)));
    /** Each call of onChange, as `+name` and `-name`. */
    const calls: string[][] = [];
    function watch(options: Partial<WatcherOptions> = {}): Watcher {
      const watcher = new Watcher({
        client: relay.client,
        type: { group: '', version: 'v1', plural: 'configmaps', kind: 'ConfigMap' },
        namespace: space.namespace,
        log: recordingLog().log,
        onChange: (changes) =>
          calls.push(changes.map(({ key, object }) => (object ? '+' : '-') + key.split('/')[2])),
        ...options,
      });
      onTestFinished(() => watcher.stop());
      return watcher;
    }
    return { space, relay, calls, watch };
  }

  test('pages through a list, and publishes it whole', async () => {
    const { relay, calls, watch } = await prepare('a', 'b', 'c', 'd', 'e');
    await watch({ pageSize: 2 }).synced;
    expect(calls).toEqual([['+a', '+b', '+c', '+d', '+e']]);
    expect(relay.seen(/continue=/)).toHaveLength(2);
  });

  test('starts a list again when a page has expired', async () => {
    const { relay, calls, watch } = await prepare('a', 'b', 'c');
    relay.refuse = (line) =>
      /continue=/.test(line) && relay.seen(/continue=/).length === 1 ? 410 : undefined;
    await watch({ pageSize: 2 }).synced;
    expect(calls).toEqual([['+a', '+b', '+c']]);
    expect(relay.seen(LIST)).toHaveLength(4);
  });

  test('holds one copy of a spec until it changes', async () => {
    const { space, calls, watch } = await prepare();
    const service = (port: number, labels = {}) => ({
      apiVersion: 'v1',
      kind: 'Service',
      metadata: { name: 'a', labels },
      spec: { clusterIP: 'None', ports: [{ port }] },
    });
    const watcher = watch({ type: { group: '', version: 'v1', plural: 'services', kind: 'Service' } });
    await watcher.synced;
    const specs = [];
    for (const version of [service(80), service(80, { edited: 'yes' }), service(81)]) {
      await space.apply(version);
      await expect.poll(() => calls).toHaveLength(specs.length + 1);
      specs.push([...watcher.objects.values()][0].spec);
    }
    expect(specs[1]).toBe(specs[0]);
    expect(specs[2]).toMatchObject({ ports: [{ port: 81 }] });
  });

  test('drops bulk, and names the kind that a list leaves out', async () => {
    const { space, watch } = await prepare();
    const annotations = { 'kubectl.kubernetes.io/last-applied-configuration': '{}', kept: 'yes' };
    await space.apply({ ...configMap('a', { key: 'value' }), metadata: { name: 'a', annotations } });
    const [whole, partial] = [watch(), watch({ metadataOnly: true })];
    await Promise.all([whole.synced, partial.synced]);
    const [object] = whole.objects.values();
    expect(object).toMatchObject({ apiVersion: 'v1', kind: 'ConfigMap', data: { key: 'value' } });
    expect(object.metadata.annotations).toEqual({ kept: 'yes' });
    expect(object.metadata).not.toHaveProperty('managedFields');
    expect([...partial.objects.values()]).toEqual([
      { apiVersion: 'v1', kind: 'ConfigMap', metadata: object.metadata },
    ]);
  });

  test('resumes after a disconnect, missing nothing and listing nothing again', async () => {
    const { space, relay, calls, watch } = await prepare('a');
    const watcher = watch();
    await expect.poll(() => watcher.current).toBe(true);
    relay.refuse = () => 503;
    relay.cut(WATCH);
    await expect.poll(() => watcher.current).toBe(false);
    await space.delete('ConfigMap', 'a');
    await space.apply(configMap('b'));
    expect(watcher.objects.size).toBe(1);

    relay.refuse = () => undefined;
    await expect.poll(() => calls.flat()).toEqual(['+a', '-a', '+b']);
    expect(relay.seen(LIST)).toHaveLength(1);
    expect(relay.seen(WATCH)[0]).toContain('allowWatchBookmarks=true');
  });

  test('gives up on a connection that has gone silent', async () => {
    const { space, relay, calls, watch } = await prepare();
    const watcher = watch({ watchSeconds: 0.5 });
    await expect.poll(() => watcher.current).toBe(true);
    relay.silence(WATCH);
    await space.apply(configMap('late'));
    await expect.poll(() => calls).toEqual([['+late']]);
    expect(relay.seen(WATCH).length).toBeGreaterThan(1);
  });

  test('waits out a 429 for as long as it is told', async () => {
    const { relay, calls, watch } = await prepare('a');
    const times: number[] = [];
    relay.retryAfter = 1;
    relay.refuse = () => (times.push(performance.now()) === 1 ? 429 : undefined);
    await watch().synced;
    expect(calls).toEqual([['+a']]);
    expect(times[1] - times[0]).toBeGreaterThanOrEqual(1_000);
  });

  test('lists again when its version is gone, and reports only the difference', async () => {
    const { space, relay, calls, watch } = await prepare('deleted', 'edited', 'same');
    const watcher = watch();
    await expect.poll(() => watcher.current).toBe(true);
    relay.refuse = () => 503;
    relay.cut(WATCH);
    await space.delete('ConfigMap', 'deleted');
    await space.apply(configMap('edited', { key: 'new' }));
    relay.refuse = (line) => (WATCH.test(line) && relay.seen(LIST).length === 1 ? 410 : undefined);
    await expect.poll(() => calls.slice(1)).toEqual([['-deleted', '+edited']]);
  });
}
