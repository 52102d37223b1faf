import { setTimeout as sleep } from 'node:timers/promises';
import { route } from '../../../e2e/testing/manifests.ts';
import { closing, nextStatus, notBefore, open, send } from '../client.ts';
import type { Rig } from '../rig.ts';
import { type Area, type Outcome, tally, times } from '../trial.ts';

const ROW = 'admin.md: Scrapes of';
/** Their series make a scrape far larger than the sockets' buffers. */
const ROUTES = 500;
const ANSWER_MS = 400;
const called = new WeakSet<Rig>();

async function callEveryRoute(rig: Rig): Promise<void> {
  if (called.has(rig)) return;
  called.add(rig);
  await Promise.all(times(ROUTES, (index) => send(rig.ports.http, `/busy-${index}`)));
}

/** Each reads the start of its scrape, and no more. */
async function stalledScrapers(count: number, rig: Rig, addresses = count): Promise<Outcome> {
  await callEveryRoute(rig);
  async function scrape(index: number): Promise<Outcome> {
    const socket = await open(rig.ports.admin, `127.0.1.${1 + (index % addresses)}`);
    rig.cleanups.push(() => closing(socket.destroy()));
    socket.write('GET /metrics HTTP/1.1\r\nHost: localhost\r\n\r\n');
    const answered = nextStatus(socket).finally(() => socket.pause());
    return Promise.race([answered, sleep(ANSWER_MS, 'waiting')]);
  }
  return tally(await Promise.all(times(count, scrape)));
}

export const scrapes: Area = {
  name: 'scrapes',
  manifests: () => times(ROUTES, (index) => route(`busy-${index}`, 'backend')),
  trials: [
    {
      row: ROW,
      limit: '4',
      what: 'scrapes at once',
      at: /^200 x4$/,
      above: /^200 x4, waiting x\d+$/,
      farSize: 200,
      reachesBackend: true,
      withinMs: 3000,
      attempt: stalledScrapers,
    },
    {
      row: ROW,
      limit: '1 for each address',
      what: 'scrapes from one address',
      at: /^200 x1; 200/,
      above: /^200 x1, waiting x\d+; 200/,
      farSize: 200,
      reachesBackend: true,
      withinMs: 3000,
      attempt: async (count, rig) =>
        `${await stalledScrapers(count, rig, 1)}; ${await send(rig.ports.admin, '/metrics')}`,
    },
    {
      row: ROW,
      limit: '10 s',
      what: 'scrapers that stall',
      at: false,
      above: /^200/,
      far: false,
      reachesBackend: true,
      withinMs: 12_500,
      attempt: (_, rig) =>
        notBefore(10_000, () => stalledScrapers(4, rig).then(() => send(rig.ports.admin, '/metrics'))),
    },
  ],
};
