import type { ServerResponse } from 'node:http';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { backend, gateway, policy, route, toYaml } from '../../../e2e/testing/manifests.ts';
import { freePort } from '../../../dataplane/testing/net.ts';
import { type Answer, Backend } from '../backend.ts';
import { MIB } from '../bodies.ts';
import { Capped } from '../cap.ts';
import { closing, open, send } from '../client.ts';
import { address, discovered, serveDns, service } from '../dns.ts';
import { announced, requestTest, sideGateway } from '../objects.ts';
import type { Rig } from '../rig.ts';
import { after, sideBySide, type Timeout, timing } from '../side-by-side.ts';
import { type Area, type Outcome, times } from '../trial.ts';
import { until } from '../waiting.ts';
import { startDashboard } from '../watched-dashboard.ts';
import { logBytes } from './telemetry.ts';

const MINUTE_MS = 60_000;
const DAY_SECONDS = 86_400;

const server = new Backend();
const answers = new Map<string, Answer>();
const next = (path: string) =>
  new Promise<ServerResponse>((resolve) => answers.set(path, (_, response) => resolve(response)));
server.answer = (request, response) => answers.get(request.url!)?.(request, response);
let serverPort = 0;

/** A lookup gives up sooner than the wait for a first answer, but three rounds of them do not. */
const SILENT_TARGETS = times(48, (i) => service(`silent-${i}`, 80, 0));
const ZONE = { brief: [address(0)], lasting: [address(DAY_SECONDS)], absent: [], slow: SILENT_TARGETS };
/** When each name was asked for. */
const questions = new Map<string, number[]>();

function zone(name: string) {
  questions.set(name, [...(questions.get(name) ?? []), performance.now()]);
  return ZONE[name as keyof typeof ZONE] ?? 'silent';
}

/** The time between two of these moments, once the later has come. */
async function gapMs(moments: () => number[] | undefined, later = 1): Promise<number> {
  return (await until(() => moments()?.[later])) - moments()![later - 1]!;
}

function askedAgain(name: keyof typeof ZONE, ms: number): Timeout['wait'] {
  return async (rig) => {
    await rig.reload(`${name}.yaml`, discovered(name, rig));
    return timing(await gapMs(() => questions.get(name)), ms, rig);
  };
}

/** A capped `sluice` that lasts until the area is over. */
function launch(rig: Rig, args: string[]): Capped {
  const capped = new Capped(rig.cap, args);
  rig.teardowns.push(() => capped.kill());
  return capped;
}

async function leakyBucket(rig: Rig): Promise<Outcome> {
  const limit = { name: 'a', algorithm: 'LeakyBucket', requests: 1, window: '50s', burst: 2, maxDelay: '1m' };
  const site = [gateway(8080), backend('backend', 3000), route('plain', 'backend')];
  const request = { url: 'http://a:8080/plain' };
  const folder = rig.scratch({
    'site.yaml': toYaml([site, policy('RateLimitPolicy', 'plain', { limits: [limit] })]),
    'cases.json': requestTest([{ name: 'a', repeat: 2, request, expect: { status: 200 } }]),
  });
  const run = launch(rig, ['test', join(folder, 'cases.json'), '-o', 'json']);
  await run.ended;
  const [{ seconds, errors }] = JSON.parse(run.program.stdout).suites[0].cases;
  return `${timing(seconds * 1000, 30_000, rig, 32_000)} ${errors}`;
}

async function exitWithUnreadLog(rig: Rig): Promise<Outcome> {
  const port = await freePort();
  const run = launch(rig, ['run', rig.scratch({ 'a.yaml': toYaml(gateway(port)) })]);
  const { child } = run.program;
  await run.program.prints(/^Ready\./m);
  child.stdout!.pause();
  await logBytes(MIB, port);
  const exit = new Promise((resolve) => child.once('exit', (code) => resolve(`exit ${code}`)));
  child.kill('SIGTERM');
  return after(2000, rig, exit).finally(() => child.stdout!.resume());
}

/** With slack, a dashboard that never stopped or forgot would pass. */
const UNSTRETCHED = { slack: 1 };

const DASHBOARD: Timeout[] = [
  {
    row: 'dashboard.md: Figures are read',
    also: ['dashboard.md: Objects are read'],
    limit: '2 s',
    what: "the dashboard's reads",
    above: /^timely timely$/,
    async wait(rig) {
      const { view, asked, stop } = await startDashboard(rig);
      await view('summary');
      // The first reads load code, and a slow read is followed by a longer rest.
      const gaps = await Promise.all(Object.values(asked).map((moments) => gapMs(() => moments, 6)));
      await stop();
      return gaps.map((ms) => timing(ms, 2000, rig)).join(' ');
    },
  },
  {
    row: 'dashboard.md: After a slow read',
    limit: '30 s',
    what: 'its wait for metrics that never come, and its rest afterwards',
    above: /^timely timely$/,
    async wait(rig) {
      const arrival = Promise.withResolvers<ServerResponse>();
      const { view, asked, stop } = await startDashboard(rig, arrival.resolve);
      await view('summary');
      const read = await after(
        10_000,
        rig,
        closing((await arrival.promise).socket!).then(() => {}),
      );
      const rest = await after(
        30_000,
        rig,
        until(() => asked['/metrics'][1]),
      );
      await stop();
      return `${read} ${rest}`;
    },
  },
  {
    row: 'dashboard.md: With no page open',
    limit: '5 minutes',
    what: 'its reading with no page open',
    above: /^timely$/,
    async wait(rig) {
      const { view, asked } = await startDashboard(rig);
      await view('summary');
      const began = performance.now();
      await sleep(5.5 * MINUTE_MS);
      const lastMs = Math.max(...Object.values(asked).flat()) - began;
      return timing(lastMs, 5 * MINUTE_MS, UNSTRETCHED);
    },
  },
  {
    row: 'dashboard.md: History',
    limit: '5 minutes',
    what: 'its history',
    above: /^timely$/,
    async wait(rig) {
      const { view } = await startDashboard(rig);
      for (let i = 0; i < 11; i++) await Promise.all([view('summary'), sleep(MINUTE_MS / 2)]);
      const moments = (await view('plots')).times;
      return timing((moments.at(-1)! - moments[0]!) * 1000, 5 * MINUTE_MS, UNSTRETCHED);
    },
  },
];

const ttl = { row: "backends.md: An ExternalName's TTL", above: /^timely$/ };

const WAITS: Timeout[] = [
  { ...ttl, limit: '1s', what: 'a TTL of 0', wait: askedAgain('brief', 1000) },
  { ...ttl, limit: '2s', what: 'the lookup after a failure', wait: askedAgain('absent', 2000) },
  {
    row: "backends.md: Wait for a name's first",
    limit: '5s',
    what: 'a request while DNS is silent about its targets',
    above: /^503/,
    async wait(rig) {
      await rig.reload('slow.yaml', discovered('slow', rig, { name: 'slow.test.' }));
      const outcome = await send(rig.ports.http, '/slow');
      const verdict = timing(performance.now() - questions.get('slow')![0]!, 5000, rig);
      return verdict === 'timely' ? outcome : verdict;
    },
  },
  {
    row: 'observability.md: The wait for that reader',
    limit: '2 s',
    what: 'an exit while nobody reads the log',
    above: /^exit 0$/,
    wait: exitWithUnreadLog,
  },
  {
    row: 'canary.md: One delivery',
    limit: '15 s',
    what: 'a delivery to a webhook that hangs, and the next attempt',
    above: /^closed timely$/,
    async wait(rig) {
      const first = next('/hook');
      void rig.reload('hook.yaml', announced('hook', serverPort, 'a'));
      const { socket } = await first;
      const second = next('/hook');
      const outcome = await after(15_000, rig, closing(socket!));
      return `${outcome} ${await after(
        500,
        rig,
        second.then((response) => void response.end()),
        1000,
      )}`;
    },
  },
  {
    row: "routing.md: Connections after a port's last",
    limit: '30 s',
    what: 'a request on a port that has been removed',
    above: /^closed$/,
    async wait(rig) {
      await rig.reload('port.yaml', sideGateway('removed', rig.ports.tight, 'HTTP', {}, 'held'));
      const arrival = next('/removed');
      const socket = await open(rig.ports.tight);
      socket.resume().write('GET /removed HTTP/1.1\r\nHost: a\r\n\r\n');
      (await arrival).write('a');
      await rig.reload('port.yaml', sideGateway('removed', rig.ports.proxied, 'HTTP', {}, 'held'));
      return after(30_000, rig, closing(socket));
    },
  },
  {
    row: 'caching.md: A fetch with no client',
    limit: '30 s',
    what: 'a fetch whose client has left',
    above: /^closed$/,
    async wait(rig) {
      const arrival = next('/cached');
      const socket = await open(rig.ports.http);
      socket.write('GET /cached HTTP/1.1\r\nHost: a\r\n\r\n');
      const response = await arrival;
      response.writeHead(200, { 'cache-control': 'max-age=60', 'content-length': 2 }).write('a');
      await new Promise((resolve) => socket.once('data', resolve));
      socket.resetAndDestroy();
      return after(30_000, rig, closing(response.socket!));
    },
  },
  {
    row: "testing.md: One request's wait",
    limit: '30 s',
    what: 'a case that waits in a LeakyBucket',
    above: /^timely .*still waiting/,
    wait: leakyBucket,
  },
  ...DASHBOARD,
  { ...ttl, limit: '5m', what: 'a TTL of a day', wait: askedAgain('lasting', 5 * MINUTE_MS) },
];

export const waits: Area = {
  name: 'waits',
  isMostlyIdle: true,
  async manifests() {
    serverPort ||= await server.listen();
    return [backend('held', serverPort), route('cached', 'held'), policy('CachePolicy', 'cached', {})];
  },
  setUp: (rig) => serveDns(rig, zone),
  trials: sideBySide(WAITS, 6 * MINUTE_MS, { bystanderMs: 5000 }),
};
