import { once } from 'node:events';
import { get } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import { residentMemory } from '../proc.ts';
import { appName } from './objects.ts';
import { type Pod, statusOf } from './pods.ts';

/** V8 gives back what a start left over only after some quiet seconds. */
const QUIET_MS = 12_000;
const LOAD_MS = 3_000;
const CONNECTIONS = 64;
const SCRAPES = 3;

async function call(route: number): Promise<void> {
  const status = await statusOf(appName(route));
  if (status !== 200) throw new Error(`A route answered ${status} under load.`);
}

/** Visits each of the first `routes` at least once. */
async function load(routes: number): Promise<void> {
  const end = performance.now() + LOAD_MS;
  let sent = 0;
  async function client(): Promise<void> {
    while (performance.now() < end || sent < routes) await call(sent++ % routes);
  }
  await Promise.all(Array.from({ length: CONNECTIONS }, client));
}

/** Gives the milliseconds of the slowest request. The scraper drops what it reads, so as not to delay them. */
async function scrapeBesideRequests({ adminPort }: Pod): Promise<number> {
  const scrapes = { running: true };
  async function scrape(): Promise<void> {
    for (let count = 0; count < SCRAPES; count++) {
      const [reply] = await once(get(`http://127.0.0.1:${adminPort}/metrics`), 'response');
      if (reply.statusCode !== 200) throw new Error(`A scrape was answered ${reply.statusCode}.`);
      await once(reply.resume(), 'end');
    }
    scrapes.running = false;
  }
  async function slowestRequest(): Promise<number> {
    let slowest = 0;
    while (scrapes.running) {
      const sent = performance.now();
      await call(0);
      slowest = Math.max(slowest, performance.now() - sent);
    }
    return slowest;
  }
  return (await Promise.all([slowestRequest(), scrape()]))[0];
}

/** A new proxy's resident megabytes. Load on every route leaves it a connection to every Service. */
export async function weighProxy(proxy: Pod, routes: number) {
  await sleep(QUIET_MS);
  const idle = residentMemory(proxy.pid);
  await load(1);
  const oneRoute = residentMemory(proxy.pid);
  await load(routes);
  const everyRoute = residentMemory(proxy.pid);
  const slowestBesideScrapes = await scrapeBesideRequests(proxy);
  return { idle, oneRoute, everyRoute, scraped: residentMemory(proxy.pid), slowestBesideScrapes };
}
