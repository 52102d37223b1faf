import { connect, type Socket } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { MIB } from '../bodies.ts';
import { chain, closing, HOST, open, padded, pour, sendRaw } from '../client.ts';
import { Cluster, type GatewayName, installCluster, routeOn } from '../cluster/cluster.ts';
import type { Gate } from '../cluster/relay.ts';
import { ACK, type Stream, type StreamOptions } from '../cluster/stream.ts';
import { ours, secret } from '../objects.ts';
import type { Rig } from '../rig.ts';
import { after, sideBySide, type Timeout } from '../side-by-side.ts';
import { type Area, type Outcome, tally, times, type Trial } from '../trial.ts';
import { until, untilQuiet } from '../waiting.ts';

const BYSTANDER_MS = 1000;
/** Within the listener's queue of connections to accept. */
const AT_ONCE = 200;
const PER_ADDRESS = 250;
/** More than the two sockets between the controller and a proxy take. */
const SOCKET_BYTES = 1.25 * MIB;
const LARGE_ROUTE_BYTES = 64_000;
/** A TLS record of the largest size, less its last byte. */
const UNFINISHED_RECORD = Buffer.concat([Buffer.from([22, 3, 1, 0x40, 0]), Buffer.alloc(0x4000 - 1)]);
const TURN_MS = 250;
/** The time in which the budget for all failed reviews fills again. */
const REFILL_MS = 2600;
const FAILED_REVIEWS = { one: { burst: 16, perSecond: 2 }, all: { burst: 128, perSecond: 50 } };

const cluster = new Cluster();
const quiet = () => untilQuiet({ proxy: cluster.controller });
const requests = (pattern: RegExp) => cluster.relay.seen.filter((line) => pattern.test(line)).length;

let addressesUsed = 0;
/** Gives the address for each of a crowd. No other attempt has had those. */
function addresses(count: number, perAddress: number): (index: number) => string {
  const first = addressesUsed;
  addressesUsed += Math.ceil(count / perAddress);
  return (index) => {
    const own = first + Math.floor(index / perAddress);
    return `127.1.${own >> 7}.${(own & 127) + 1}`;
  };
}

function join(rig: Rig, gateway: GatewayName, options?: Partial<StreamOptions>): Stream {
  const stream = cluster.stream(gateway, options);
  rig.cleanups.push(() => stream.up.destroy());
  return stream;
}

function hold(rig: Rig, pattern: RegExp): Gate {
  const gate = cluster.relay.hold(pattern);
  rig.cleanups.push(gate.open);
  return gate;
}

async function inWaves<Result>(count: number, one: (index: number) => Promise<Result>): Promise<Result[]> {
  const results: Result[] = [];
  while (results.length < count)
    results.push(
      ...(await Promise.all(
        times(Math.min(AT_ONCE, count - results.length), (i) => one(results.length + i)),
      )),
    );
  return results;
}

/** Fails the attempt unless another Gateway's proxy gets a change promptly. */
async function serveBystander({ slack }: Rig): Promise<void> {
  const ms = await cluster.bystanderMs();
  if (ms > BYSTANDER_MS * slack) throw new Error(`another Gateway's change took ${Math.round(ms)} ms`);
}

/** Sends messages, of which the last makes the controller log if it is read. */
async function messages(rig: Rig, count: number, lastBytes: number): Promise<Outcome> {
  const stream = await join(rig, 'small', { isSilent: true }).read();
  const rejection = `${count} messages, ${lastBytes} bytes`;
  const last = padded(`${JSON.stringify({ ...ACK, rejection }).slice(0, -1)},"a":"`, lastBytes, '"}');
  pour(chain([`${JSON.stringify(ACK)}\n`.repeat(count - 1), last, '\n']), stream.up, false);
  const isTaken = () => cluster.controller.program.stdout.includes(rejection);
  await until(() => stream.up.destroyed || isTaken() || undefined);
  await quiet();
  return stream.up.destroyed ? 'closed' : 'taken';
}

function largeRoute(name: string, mark: string) {
  const set = times(16, (i) => ({ name: `x${i}`, value: mark.padEnd(LARGE_ROUTE_BYTES / 16, 'a') }));
  return routeOn('large', name, {
    filters: [{ type: 'RequestHeaderModifier', requestHeaderModifier: { set } }],
  });
}

async function deltas(size: number, rig: Rig): Promise<Outcome> {
  const [stalled, reading] = [join(rig, 'large'), await join(rig, 'large').read()];
  await stalled.status;
  let mark = '';
  for (let sent = 0; sent < size + SOCKET_BYTES; sent += LARGE_ROUTE_BYTES) {
    await cluster.apply([largeRoute('changing', (mark = `${size}-${sent}-`))]);
    await until(() => reading.lines.at(-1)?.includes(mark) || undefined);
  }
  await stalled.read();
  await until(() => stalled.lines.at(-1)?.includes(mark) || undefined);
  const types = stalled.lines.map((line) => JSON.parse(line).type);
  const keptBytes = stalled.lines.slice(1, -1).join('').length;
  return `${keptBytes <= MIB + SOCKET_BYTES ? 'few deltas' : keptBytes}, then a ${types.at(-1)}`;
}

async function snapshots(count: number, rig: Rig): Promise<Outcome> {
  await cluster.apply(
    times(Math.ceil(SOCKET_BYTES / LARGE_ROUTE_BYTES), (i) => largeRoute(`large-${i}`, '')),
  );
  await quiet();
  // Their handshakes are over before the clock starts.
  const gate = hold(rig, /tokenreviews/);
  const streams = times(count, () => join(rig, 'large'));
  await quiet();
  const began = performance.now();
  gate.open();
  const hasBegun = ({ down }: Stream) => (down?.readableLength ?? 0) > 1000;
  await until(() => streams.every(hasBegun) || undefined);
  const turns = (performance.now() - began) / TURN_MS;
  return turns > Math.ceil(count / 16) - 1.1 ? 'in turn' : `all in ${turns.toFixed(1)} turns`;
}

/** How many requests wait at the gate once no more come. */
async function heldAt(gate: Gate): Promise<string> {
  await until(() => gate.responses[0]);
  await quiet();
  return `held x${gate.responses.filter(({ closed }) => !closed).length}`;
}

async function reviews(count: number, rig: Rig): Promise<Outcome> {
  const gate = hold(rig, /tokenreviews/);
  const addressOf = addresses(count, PER_ADDRESS);
  const streams = times(count, (i) => join(rig, 'small', { localAddress: addressOf(i) }));
  const held = await heldAt(gate);
  await serveBystander(rig);
  gate.open();
  return `${held}, ${tally(await Promise.all(streams.map(({ status }) => status)))}`;
}

const failedReviews = (scope: keyof typeof FAILED_REVIEWS) => async (count: number, rig: Rig) => {
  const { burst, perSecond } = FAILED_REVIEWS[scope];
  rig.cleanups.push(() => sleep(REFILL_MS));
  const addressOf = addresses(count, scope === 'one' ? count : 1);
  const before = requests(/tokenreviews/);
  const began = performance.now();
  const statuses = await inWaves(count, async (i) => {
    const stream = join(rig, 'small', { token: 'a.b.c', localAddress: addressOf(i) });
    return stream.status.finally(() => stream.up.destroy());
  });
  const allowed = burst + (perSecond * (performance.now() - began)) / 1000;
  // The two streams that last are reviewed again every minute.
  const calls = requests(/tokenreviews/) - before - 2;
  const failed = statuses.filter((status) => status === '401').length;
  return `${tally(statuses)}, ${failed >= burst && Math.max(failed, calls) <= allowed ? 'within the budget' : `${calls} reviews`}`;
};

async function proxies(count: number, rig: Rig): Promise<Outcome> {
  // One address for each, as a refusal counts as a failed review.
  const addressOf = addresses(count, 1);
  rig.cleanups.push(() => sleep(REFILL_MS));
  return tally(await inWaves(count, (i) => join(rig, 'small', { localAddress: addressOf(i) }).status));
}

const connections = (perAddress: number) => async (count: number, rig: Rig) => {
  const addressOf = addresses(count, perAddress);
  const sockets: Socket[] = [];
  rig.cleanups.push(() => sockets.forEach((socket) => socket.destroy()));
  await inWaves(count, async (i) => {
    const socket = connect({ host: HOST, port: cluster.port, localAddress: addressOf(i) });
    sockets.push(socket.on('error', () => {}).resume());
    socket.write(UNFINISHED_RECORD);
    await new Promise((resolve) => socket.on('connect', resolve).on('close', resolve));
    // Once this is refused, those before it have been accepted, and the next wave finds room in the queue.
    if ((i + 1) % AT_ONCE === 0 || i + 1 === count) await sendRaw(cluster.port, 'not TLS');
  });
  await sleep(100);
  return `kept x${sockets.filter(({ closed }) => !closed).length}`;
};

async function fetches(count: number, rig: Rig): Promise<Outcome> {
  const first = `first-${count}`;
  const names = times(count, (i) => `key-${count}-${i}`);
  const fetchOf = (name: string) => new RegExp(`^GET .*/secrets\\?.*name=${name}`);
  const consumer = (name: string) =>
    ours('Consumer', name, { hmacKeys: [{ secretRef: { name, key: 'a' } }] });
  await cluster.apply([first, ...names].map((name) => secret(name, { a: name.padEnd(32, 'a') })));
  const [firstGate, gate] = [hold(rig, fetchOf(first)), hold(rig, fetchOf(`key-${count}-`))];
  // Changes wait behind a fetch. That makes one batch of these, and means that the bystander's comes afterwards.
  await cluster.apply([consumer(first)]);
  await until(() => firstGate.responses[0]);
  await cluster.apply(names.map(consumer));
  await quiet();
  firstGate.open();
  const held = await heldAt(gate);
  gate.open();
  await until(() => requests(fetchOf(`key-${count}-`)) >= count || undefined);
  return `${held}, then all`;
}

async function statusWrites(count: number, rig: Rig): Promise<Outcome> {
  const pattern = new RegExp(`/httproutes/status-${count}-\\d+/status`);
  const gate = hold(rig, /\/status/);
  await cluster.apply(times(count, (i) => routeOn('large', `status-${count}-${i}`)));
  const held = await heldAt(gate);
  await serveBystander(rig);
  gate.open();
  await until(() => requests(pattern) >= count || undefined);
  return `${held}, then all`;
}

/** The bystander is served while the attempt's connections are still there. */
function beside({ attempt, ...trial }: Trial): Trial {
  return {
    at: false,
    withinMs: 20_000,
    bystanderMs: 2000,
    ...trial,
    row: `controller.md: ${trial.row}`,
    async attempt(size, rig) {
      const outcome = await attempt(size, rig);
      await serveBystander(rig);
      rig.cleanups.push(quiet);
      return outcome;
    },
  };
}

const message = { row: 'Messages from a proxy', at: /^taken$/, above: /^closed$/ };
const failing = {
  row: 'Failed token reviews',
  above: /^401 x\d+(, 429 x\d+)?, within the budget$/,
  far: /^401 x\d+, 429 x\d+, within the budget$/,
};

const TRIALS: Trial[] = [
  {
    ...message,
    limit: '64 KiB',
    what: "a proxy's message",
    farSize: Infinity,
    attempt: (size, rig) => messages(rig, 1, size),
  },
  {
    ...message,
    limit: '1,000',
    what: "a proxy's messages",
    attempt: (count, rig) => messages(rig, count, 100),
  },
  {
    row: 'Deltas waiting',
    limit: '1 MiB',
    what: 'deltas for a proxy that does not read',
    above: /^few deltas, then a snapshot$/,
    farSize: 3 * MIB,
    attempt: deltas,
  },
  {
    row: 'Snapshots under way',
    limit: '16',
    what: 'snapshots for proxies that do not read',
    above: /^in turn$/,
    farSize: 160,
    attempt: snapshots,
  },
  {
    row: 'Token reviews for',
    limit: '16',
    what: 'token reviews that hang',
    // The two streams that last are reviewed again every minute, outside the line.
    above: /^held x1[678], 200 x\d+$/,
    farSize: 200,
    attempt: reviews,
  },
  {
    ...failing,
    limit: '16',
    what: 'bad tokens from one address',
    farSize: 400,
    attempt: failedReviews('one'),
  },
  { ...failing, limit: '128', what: 'bad tokens from many', farSize: 800, attempt: failedReviews('all') },
  {
    row: 'Proxies of one Gateway',
    limit: '1,000',
    what: 'proxies of one Gateway',
    above: /^200 x1000, 429 x\d+$/,
    farSize: 2000,
    withinMs: 30_000,
    attempt: proxies,
  },
  {
    row: 'Connections',
    limit: '256',
    what: 'connections from one address',
    above: /^kept x256$/,
    farSize: 5000,
    attempt: connections(100_000),
  },
  // The probes between waves take some of the places.
  {
    row: 'Strangers',
    limit: '2,000',
    what: 'unfinished handshakes',
    above: /^kept x(199\d|2000)$/,
    farSize: 12_000,
    attempt: connections(PER_ADDRESS),
  },
  {
    row: 'Fetches of Secrets',
    limit: '16',
    what: 'fetches of Secrets that hang',
    above: /^held x16, then all$/,
    farSize: 160,
    attempt: fetches,
  },
  {
    row: 'Status writes',
    limit: '8',
    what: 'status writes that hang',
    above: /^held x8, then all$/,
    farSize: 160,
    attempt: statusWrites,
  },
];

const silentWatch = (plural: string, ms: number, mostMs: number) => async (rig: Rig) => {
  const { socket } = await cluster.relay.silenceWatch(plural);
  const watches = new RegExp(`/${plural}\\?.*watch=true`);
  const before = requests(watches);
  const outcome = await after(ms, rig, closing(socket!), mostMs);
  await until(() => requests(watches) > before || undefined);
  return `${outcome}, reconnected`;
};
const watch = { row: "controller.md: A watch's silence", above: /^closed, reconnected$/ };

const TIMEOUTS: Timeout[] = [
  {
    row: 'controller.md: Connections',
    limit: '10 s',
    what: 'a handshake that never starts',
    above: /^closed$/,
    wait: async (rig) => after(10_000, rig, closing((await open(cluster.port)).resume())),
  },
  {
    row: "controller.md: A proxy's silence",
    limit: '30 s',
    what: "a proxy's silence",
    above: /^closed$/,
    wait: async (rig) =>
      after(30_000, rig, (await cluster.stream('other', { isSilent: true }).read()).ended, 31_000),
  },
  {
    ...watch,
    limit: '13 to 17 s',
    what: "a policy watch's silence",
    wait: silentWatch('cachepolicies', 13_000, 17_000),
  },
  {
    ...watch,
    limit: '54 to 72 s',
    what: "another watch's silence",
    wait: silentWatch('grpcroutes', 54_000, 72_000),
  },
];

export const controller: Area = {
  name: 'controller',
  install: installCluster,
  setUp: (rig) => cluster.start(rig),
  trials: [...TRIALS.map(beside), ...sideBySide(TIMEOUTS, 90_000)],
};
