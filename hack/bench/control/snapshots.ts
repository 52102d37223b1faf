import { openStream } from '../../../dataplane/runtime/config-stream/open-stream.ts';
import { encodeMessage, HEARTBEAT_MS, PROTOCOL_VERSION } from '../../../common/config/stream.ts';
import { cpuTime } from '../proc.ts';
import type { Cluster } from './cluster.ts';
import { count, type Figure } from './figures.ts';
import { type ControllerPod, type Seat, takeSeats } from './pods.ts';
import { GATEWAY } from './objects.ts';

const NEWLINE = 0x0a;
const HEARTBEAT_BYTES = encodeMessage({ type: 'heartbeat' }).length;

/** A stream that only says it is alive. The caller reads it, or stalls it by not reading. */
export async function openBareStream({ url, credentials }: Seat, proxy: string, signal: AbortSignal) {
  const query = { gateway: GATEWAY, protocol: String(PROTOCOL_VERSION), proxy };
  const { up, down } = await openStream(url, query, credentials, signal);
  const ack = encodeMessage({ type: 'ack', version: 0, unbound: [] });
  const beat = setInterval(() => up.write(ack), HEARTBEAT_MS);
  return down.on('error', () => undefined).on('close', () => clearInterval(beat));
}

/** Gives the length of the first message that is not a heartbeat. */
async function snapshotBytes(seat: Seat, proxy: string, signal: AbortSignal): Promise<number> {
  const down = await openBareStream(seat, proxy, signal);
  return new Promise((resolve, reject) => {
    let length = 0;
    down.on('close', () => reject(new Error('A stream ended before its snapshot.')));
    down.on('data', (chunk: Buffer) => {
      let start = 0;
      for (let end = 0; (end = chunk.indexOf(NEWLINE, start) + 1) > 0; start = end, length = 0) {
        if (length + end - start > HEARTBEAT_BYTES) resolve(length + end - start);
      }
      length += chunk.length - start;
    });
  });
}

/** The controller's side of a whole fleet that asks for a large config at once. Nothing parses it. */
export async function measureSnapshots(cluster: Cluster, controller: ControllerPod, size: number) {
  const seats = await takeSeats(cluster, controller, size);
  const streams = seats.map(() => new AbortController());
  const before = { cpu: cpuTime(controller.pid), at: performance.now(), ...controller.memory() };
  const lengths = await Promise.all(
    seats.map((seat, index) => snapshotBytes(seat, `proxy-${index}`, streams[index]!.signal)),
  );
  const after = { cpu: cpuTime(controller.pid), at: performance.now(), ...controller.memory() };
  for (const stream of streams) stream.abort();

  const title = `${size} snapshots of ${count(cluster.routes)} routes at once`;
  return [
    { name: `${title}: the size of each`, value: Math.min(...lengths) / 1e6, unit: 'MB' },
    { name: `${title}: until the last has arrived`, value: (after.at - before.at) / 1000, unit: 's' },
    { name: `${title}: the controller's CPU`, value: (after.cpu - before.cpu) / 1e6, unit: 's' },
    { name: `${title}: its peak memory`, value: after.peak, unit: 'MB' },
  ] satisfies Figure[];
}
