import { createInterface } from 'node:readline';
import { openStream } from '../../../dataplane/runtime/config-stream/open-stream.ts';
import { PROTOCOL_VERSION } from '../../../common/config/stream.ts';
import { type Cluster, pathOf } from './cluster.ts';
import { count, type Figure } from './figures.ts';
import { GATEWAY, podAddress, route, service, slice } from './objects.ts';
import { type ControllerPod, timeUntil } from './pods.ts';

const NAME = 'scaled';
/** Kubernetes fills slices with 100 endpoints by default, and with at most 1,000. */
const SHAPES = [
  { slices: 1, each: 3 },
  { slices: 20, each: 100 },
  { slices: 2, each: 1_000 },
];

/** Gives the stream's lines as they come, but for heartbeats. */
async function listen(cluster: Cluster, controller: ControllerPod, features: string, signal: AbortSignal) {
  const query = { gateway: GATEWAY, protocol: String(PROTOCOL_VERSION), proxy: 'listener', features };
  const url = new URL(`https://127.0.0.1:${controller.streamPort}`);
  const { down } = await openStream(url, query, await cluster.proxyCredentials(), signal);
  const lines: string[] = [];
  createInterface({ input: down })
    .on('line', (line) => line === '{"type":"heartbeat"}' || lines.push(line))
    .on('error', () => undefined);
  return lines;
}

async function bytesFor(cluster: Cluster, controller: ControllerPod, shape: (typeof SHAPES)[number]) {
  const addresses = Array.from({ length: shape.slices }, (_, at) =>
    Array.from({ length: shape.each }, (_, index) => podAddress(3, at * shape.each + index)),
  );
  const slices = addresses.map((each, at) => slice(`${NAME}-${at}`, NAME, each));
  const objects = [service(NAME), ...slices, route(NAME, NAME)];
  for (const object of objects) await cluster.create(object);

  const listening = new AbortController();
  const streams = await Promise.all(
    ['endpoint-patches', ''].map((features) => listen(cluster, controller, features, listening.signal)),
  );
  const allHave = (address: string): Promise<number> =>
    timeUntil(address, () => streams.every((lines) => lines.some((line) => line.includes(`"${address}"`))));
  for (const [first] of addresses) await allHave(first!);
  for (const lines of streams) lines.length = 0;

  const replacement = podAddress(4, 0);
  const body = slice(`${NAME}-0`, NAME, addresses[0]!.with(1, replacement));
  await cluster.client.request('PUT', pathOf(body, body.metadata.name), { body });
  await allHave(replacement);
  listening.abort();
  for (const object of objects.toReversed()) await cluster.delete(object);
  const [current, older] = streams.map((lines) => Buffer.byteLength(`${lines.join('\n')}\n`));
  return { current: current!, older: older! };
}

/** What each proxy is sent when one pod of a Service is replaced. */
export async function measureEndpointBytes(cluster: Cluster, controller: ControllerPod): Promise<Figure[]> {
  const figures: Figure[] = [];
  let smallest: number | undefined;
  for (const shape of SHAPES) {
    const { current, older } = await bytesFor(cluster, controller, shape);
    const slices = shape.slices > 1 ? `, in slices of ${count(shape.each)}` : '';
    const name = `One endpoint of ${count(shape.slices * shape.each)} replaced${slices}`;
    figures.push({ name, value: current, unit: 'B', atMost: smallest && smallest * 1.1 });
    if (smallest)
      figures.push({ name: `${name}, to a proxy that takes no patches`, value: older, unit: 'B' });
    smallest ??= current;
  }
  return figures;
}
