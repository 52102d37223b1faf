import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import type { IncomingMessage, ServerResponse } from 'node:http';
import { json } from 'node:stream/consumers';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { route } from '../../../e2e/testing/manifests.ts';
import type { BackendDescription } from '../../../dataplane/upstream/description.ts';
import { REPORT_INTERVAL_MS } from '../../../common/config/stream.ts';
import { run } from '../../tools/process.ts';
import { MIB } from '../bodies.ts';
import { flood, HOST, send } from '../client.ts';
import { address, discovered, serveDns, service } from '../dns.ts';
import { announced, canary, datagramService, guarded, sideGateway } from '../objects.ts';
import type { Rig } from '../rig.ts';
import { feedProxy } from '../stand-in-controller.ts';
import { type Area, type Outcome, times } from '../trial.ts';
import { until, untilQuiet } from '../waiting.ts';

const DATAGRAM = Buffer.alloc(8192);
/** With the headers of Ethernet, IP and UDP. */
const FRAME_BYTES = DATAGRAM.length + 42;
/** Few enough for a socket's receive buffer. */
const DATAGRAMS_AT_ONCE = 8;
/** Nobody has this address. It lies beyond a link that ends within the run's own network namespace. */
const BEYOND_LINK = '198.18.0.2';
const RULES_PER_ROUTE = 16;
const FIRST_SRV_PORT = 10_000;

const configure = (program: string, words: string) => run(program, words.split(' '));

/** A socket on loopback never has to queue. One behind a link that has stopped does. */
async function stoppedLink({ cleanups }: Rig): Promise<void> {
  await configure('ip', 'link add name near mtu 9000 type veth peer name far mtu 9000');
  cleanups.push(() => configure('ip', 'link delete near'));
  for (const end of ['near', 'far']) await configure('ip', `link set ${end} up`);
  await configure('ip', 'address add 198.18.0.1/24 dev near');
  await configure('ip', `neighbour add ${BEYOND_LINK} lladdr 02:00:00:00:00:01 dev near`);
  await configure('tc', 'qdisc add dev near root tbf rate 8bit burst 10k limit 10m');
}

async function bytesThroughLink(): Promise<number> {
  return JSON.parse(await configure('ip', '-s -json link show near'))[0].stats64.tx.bytes;
}

function hasUnreadDatagrams(port: number): boolean {
  const hex = port.toString(16).toUpperCase().padStart(4, '0');
  return !new RegExp(`^ *\\d+: \\w+:${hex} \\S+ \\w+ \\w+:0{8} `, 'm').test(
    readFileSync('/proc/net/udp', 'utf8'),
  );
}

async function datagrams(size: number, rig: Rig): Promise<Outcome> {
  await stoppedLink(rig);
  const client = createSocket('udp4');
  rig.cleanups.push(() => client.close());
  await once(client.bind(0, HOST), 'listening');
  // The kernel takes a send buffer's worth first.
  for (let left = size + client.getSendBufferSize(); left > 0; left -= DATAGRAMS_AT_ONCE * DATAGRAM.length) {
    await Promise.all(
      times(DATAGRAMS_AT_ONCE, () => new Promise((sent) => client.send(DATAGRAM, rig.ports.tcp, HOST, sent))),
    );
    while (hasUnreadDatagrams(rig.ports.tcp)) await nextTurn();
  }
  const before = await bytesThroughLink();
  // What the kernel holds goes with its queue, so only what the proxy kept is sent.
  await configure('tc', 'qdisc delete dev near root');
  await untilQuiet(rig);
  const kept = Math.floor(((await bytesThroughLink()) - before) / FRAME_BYTES);
  return `${(kept * DATAGRAM.length) / 1024} KiB kept`;
}

async function invalidations(count: number, rig: Rig): Promise<Outcome> {
  const { port, messages, tell } = await feedProxy(rig, guarded('CachePolicy', 'cached', {}));
  const batch = (index: number) =>
    until(() => messages.filter((message) => message.type === 'invalidate')[index]?.batch);
  // All wait behind this one, which is not confirmed yet.
  await send(port, '/cached/first', { method: 'DELETE' });
  await batch(0);
  const outcomes = await flood(count, (i, agent) => send(port, `/cached/${i}`, { method: 'DELETE', agent }));
  for (let index = 0, told = 0; told < count; index++) {
    tell({ type: 'invalidations', batches: [await batch(index)] });
    const { labels } = await batch(index + 1);
    if (labels === 'all') return `${outcomes}, told to empty`;
    told += labels.length;
  }
  return `${outcomes}, told each`;
}

async function reports(count: number, rig: Rig): Promise<Outcome> {
  const routes = times(Math.ceil(count / RULES_PER_ROUTE), (i) => {
    const made = route(`r${i}`, 'backend');
    const rules = times(
      RULES_PER_ROUTE,
      (j) => route(`rule-${i * RULES_PER_ROUTE + j}`, 'backend').spec.rules[0],
    );
    return [{ ...made, spec: { ...made.spec, rules } }, canary(`r${i}`)];
  });
  const { port, messages } = await feedProxy(rig, routes);
  const reported = () => messages.filter(({ type }) => type === 'canary').length;
  // Starting just after a report leaves all the others to wait for the same one.
  await send(port, '/rule-0');
  await until(() => reported() === 1 || undefined);
  const began = performance.now();
  const outcomes = await flood(count, (i, agent) => send(port, `/rule-${i}`, { agent }));
  await until(() => reported() === count + 1 || undefined);
  const turns = Math.round((performance.now() - began) / REPORT_INTERVAL_MS);
  return `${outcomes}, ${turns >= Math.ceil(count / 100) ? 'in turn' : `in ${turns} s`}`;
}

async function events(count: number, rig: Rig): Promise<Outcome> {
  const { service: receiver, ports, proxy } = rig;
  const name = `events-${count}`;
  const release = (revision: number) =>
    rig.reload('events.yaml', announced(name, ports.service, `${revision}`));
  const revisions = new Set<number>();
  const held: ServerResponse[] = [];
  let isDown = true;
  const receive = async (request: IncomingMessage, response: ServerResponse) => {
    const { data } = (await json(request)) as { data: { revision: string } };
    revisions.add(Number(data.revision));
    if (isDown) held.push(response);
    else response.end();
  };
  receiver.deaf = true;
  receiver.server.on('request', receive);
  rig.cleanups.push(() => receiver.server.off('request', receive));
  // The first is being delivered, and does not wait.
  for (let revision = 0; revision <= count; revision++) await release(revision);
  await untilQuiet(rig);
  isDown = false;
  for (const response of held) response.end();
  await until(() => revisions.has(count) || undefined);
  const [, ...waited] = revisions;
  const warnings = proxy.program.stdout.split('dropped a webhook event').length - 1;
  const isNewest = waited.every((revision) => revision > count - waited.length);
  return `${waited.length} ${isNewest ? 'newest' : 'others'}, ${count - waited.length - warnings} lost silently`;
}

async function records(count: number, rig: Rig): Promise<Outcome> {
  const name = `srv-${count}`;
  await rig.reload('srv.yaml', discovered(name, rig, { name: `${count}.` }));
  const addresses = await until(async () => {
    const reply = await fetch(`http://${HOST}:${rig.ports.admin}/backends`);
    const { backends } = (await reply.json()) as { backends: BackendDescription[] };
    const endpoints = backends.find(({ id }) => id.includes(name))?.endpoints ?? [];
    return endpoints.length > 0 ? endpoints.map((endpoint) => endpoint.address) : undefined;
  });
  const worst = Math.max(...addresses.map((each) => Number(each.split(':')[1]) - FIRST_SRV_PORT));
  return `${addresses.length} ${worst < addresses.length ? 'best' : 'others'}`;
}

/** The name `5` has five SRV records, the worst first. */
function zone(name: string) {
  const count = Number(name);
  if (Number.isNaN(count)) return [address(60)];
  return times(count, (i) => service('a', FIRST_SRV_PORT + i, i)).toReversed();
}

const queued = { at: false, reachesBackend: true, withinMs: 20_000, bystanderMs: 1000 } as const;

export const queues: Area = {
  name: 'queues',
  manifests: (ports) => [
    sideGateway('udp', ports.tcp, 'UDP', {}, 'datagrams'),
    datagramService('datagrams', BEYOND_LINK, 9),
  ],
  setUp: (rig) => serveDns(rig, zone),
  trials: [
    {
      ...queued,
      row: 'routing.md: Datagrams queued',
      limit: '256 KiB',
      what: 'datagrams for a link that has stopped',
      above: /^256 KiB kept$/,
      farSize: 260 * MIB,
      attempt: datagrams,
    },
    {
      ...queued,
      row: 'caching.md: Invalidations waiting',
      limit: '10,000',
      what: 'invalidations for a controller that does not confirm',
      at: /^200 x10000, told each$/,
      above: /^200 x\d+, told to empty$/,
      farSize: 30_000,
      attempt: invalidations,
    },
    {
      ...queued,
      row: 'backends.md: SRV records',
      limit: '256',
      what: 'SRV records',
      above: /^256 best$/,
      // Nearly all that a DNS message can hold.
      farSize: 2500,
      attempt: records,
    },
    {
      ...queued,
      row: 'canary.md: Events that wait',
      limit: '32',
      what: 'events for a webhook that hangs',
      above: /^32 newest, 0 lost silently$/,
      farSize: 64,
      withinMs: 45_000,
      attempt: events,
    },
    {
      ...queued,
      row: 'canary.md: Reports from one proxy',
      limit: '100',
      what: 'canary reports',
      above: /^200 x\d+, in turn$/,
      farSize: 400,
      attempt: reports,
    },
  ],
};
