import { get } from 'node:https';
import type { Readable } from 'node:stream';
import { text } from 'node:stream/consumers';
import { pino } from 'pino';
import type { ConfigTarget } from '../../../dataplane/runtime/config-stream/config-follower.ts';
import { StreamClient } from '../../../dataplane/runtime/config-stream/stream-client.ts';
import { Metrics } from '../../../common/ops/metrics.ts';
import type { ConfigDelta, Resource } from '../../../common/config/resources.ts';
import { waitFor } from '../../tools/process.ts';
import { cpuTime } from '../proc.ts';
import type { Cluster } from './cluster.ts';
import { count, type Figure, percentile } from './figures.ts';
import { appName, GATEWAY, type Manifest, NAMESPACE, route } from './objects.ts';
import { ControllerPod, takeSeats, timeUntil } from './pods.ts';
import { openBareStream } from './snapshots.ts';

const CHANGES = 30;
/** Together far more than the kernel and the controller will queue for one reader. */
const BULKY_CHANGES = 24;

/** Takes config from the proxy's real stream client, and only notes which routes it would serve. */
class SimulatedProxy implements ConfigTarget {
  ready = false;
  snapshots = 0;
  routes = new Set<string>();

  async apply(_gateway: string, { upserts, removals }: ConfigDelta) {
    for (const key of removals) if (key.startsWith('httpRoute:')) this.routes.delete(key.split(':')[1]!);
    for (const { type, id } of upserts) if (type === 'httpRoute') this.routes.add(id);
    return { unbound: [] };
  }

  replace(gateway: string, resources: readonly Resource[]) {
    this.snapshots++;
    this.routes.clear();
    return this.apply(gateway, { upserts: [...resources], removals: [] });
  }

  async remove(): Promise<void> {
    this.routes.clear();
  }
}

/** As the API server counts them. */
async function tokenReviews({ server }: Cluster): Promise<number> {
  const options = { ca: server.ca, headers: { authorization: `Bearer ${server.token}` } };
  const metrics = await new Promise<string>((resolve, reject) => {
    get(`${server.url}/metrics`, options, (reply) => resolve(text(reply))).on('error', reject);
  });
  const series = metrics.matchAll(/^apiserver_request_total\{.*resource="tokenreviews".* (\d+)$/gm);
  return series.reduce((sum, [, value]) => sum + Number(value), 0);
}

/** About 500 kB of config. */
function bulkyRoute(name: string): Manifest {
  const set = Array.from({ length: 16 }, (_, index) => ({ name: `x-${index}`, value: 'x'.repeat(4_000) }));
  const rule = { filters: [{ type: 'RequestHeaderModifier', requestHeaderModifier: { set } }] };
  const object = route(name, appName(0));
  return { ...object, spec: { ...(object.spec as object), rules: Array.from({ length: 8 }, () => rule) } };
}

/** A proxy that says it is alive, and reads nothing until its buffers and the controller's are full. */
async function stall(cluster: Cluster, controller: ControllerPod, signal: AbortSignal): Promise<Readable> {
  const [seat] = await takeSeats(cluster, controller, 1);
  const stream = await openBareStream(seat!, 'stalled', signal);
  for (let index = 0; index < BULKY_CHANGES; index++) {
    const object = bulkyRoute(`bulky-${index}`);
    await cluster.create(object);
    await cluster.delete(object);
  }
  return stream;
}

/** Stops `leader`, and returns the standby that took over from it. */
export async function measureFleet(cluster: Cluster, leader: ControllerPod, size: number) {
  const figures: Figure[] = [];
  const note = (name: string, value: number, unit: string, atMost?: number): void =>
    void figures.push({
      name: `${size} proxies, ${count(cluster.routes)} routes: ${name}`,
      value,
      unit,
      atMost,
    });
  const standby = await ControllerPod.start(cluster);
  await standby.logs('every watch has synced');
  const stalling = new AbortController();
  const stalled = await stall(cluster, leader, stalling.signal);
  await leader.rests();

  const seats = await takeSeats(cluster, leader, size);
  const proxies = seats.map(() => new SimulatedProxy());
  const clients = proxies.map(
    (target, index) =>
      new StreamClient({
        gateway: GATEWAY,
        controller: seats[index]!.url,
        name: `proxy-${index}`,
        address: undefined,
        credentials: async () => seats[index]!.credentials,
        target,
        metrics: new Metrics(),
        log: pino({ level: 'silent' }),
      }),
  );
  const allHold = (snapshots: number): Promise<number> =>
    timeUntil('every snapshot', () =>
      proxies.every((proxy) => proxy.snapshots >= snapshots && proxy.routes.size >= cluster.routes),
    );
  const allAck = (controller: ControllerPod): Promise<void> =>
    waitFor('every ack', async () => {
      return (
        (await controller.metric(`sluice_controller_proxies{gateway="${GATEWAY}",state="synced"}`)) === size
      );
    });
  note('all start at once, until the last has its config', (await allHold(1)) / 1000, 's');
  await allAck(leader);

  async function timeChanges(label: string, changes = CHANGES): Promise<number> {
    const times: number[] = [];
    for (let index = 0; index < changes; index++) {
      const object = route(`${label}-${index}`, appName(0));
      const id = `HTTPRoute/${NAMESPACE}/${object.metadata.name}`;
      await cluster.create(object);
      times.push(await timeUntil('a new route', () => proxies.every(({ routes }) => routes.has(id))));
      await cluster.delete(object);
      await timeUntil('a route to go', () => !proxies.some(({ routes }) => routes.has(id)));
    }
    return percentile(times, 50);
  }
  // The next two rounds are compared and cannot alternate, so the first must not be the colder.
  await timeChanges('warm-up', 3 * CHANGES);
  const besideStalled = await timeChanges('beside-stalled');
  // Proves that it was connected throughout, and had really filled every buffer.
  stalled.resume();
  await leader.logs('proxy fell behind; sending a fresh snapshot');
  stalling.abort();
  const cpuBefore = cpuTime(leader.pid);
  const alone = await timeChanges('alone');
  note('a new route reaches the last, median', alone, 'ms');
  note('the same beside a stalled proxy, as a ratio', besideStalled / alone, '', 1.5);
  note("the controller's CPU for a change", (cpuTime(leader.pid) - cpuBefore) / 1000 / (2 * CHANGES), 'ms');

  const reviewsBefore = await tokenReviews(cluster);
  const [standbyCpu, standbyMemory] = [cpuTime(standby.pid), standby.memory().resident];
  // As their Service would, once the leader's pod has left it.
  for (const { url } of seats) url.port = String(standby.streamPort);
  const [elapsed] = await Promise.all([allHold(2), leader.stop()]);
  await allAck(standby);
  const snapshots = proxies.reduce((sum, proxy) => sum + proxy.snapshots - 1, 0);
  note("the leader stops, until the last has the standby's config", elapsed / 1000, 's');
  note('snapshots for each proxy in that', snapshots / size, '', 1);
  note(
    'token reviews for each proxy in that',
    ((await tokenReviews(cluster)) - reviewsBefore) / size,
    '',
    1.1,
  );
  note(
    'streams refused as too many',
    await standby.metric('sluice_controller_stream_refusals_total{code="429"}'),
    '',
    0,
  );
  note("the standby's CPU in that", (cpuTime(standby.pid) - standbyCpu) / 1e6, 's');
  note('its memory for each proxy', ((standby.memory().resident - standbyMemory) * 1000) / size, 'kB');
  note('its peak memory', standby.memory().peak, 'MB', 300);
  for (const client of clients) client.stop();
  return { figures, successor: standby };
}
