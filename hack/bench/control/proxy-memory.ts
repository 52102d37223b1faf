import { setTimeout as sleep } from 'node:timers/promises';
import { residentMemory } from '../proc.ts';
import { appName } from './objects.ts';
import { type Pod, statusOf } from './pods.ts';

/** V8 gives back what a start left over only after some quiet seconds. */
const QUIET_MS = 12_000;
const LOAD_MS = 3_000;
const CONNECTIONS = 64;

/** Visits each of the first `routes` at least once. */
async function load(routes: number): Promise<void> {
  const end = performance.now() + LOAD_MS;
  let sent = 0;
  async function client(): Promise<void> {
    while (performance.now() < end || sent < routes) {
      const status = await statusOf(appName(sent++ % routes));
      if (status !== 200) throw new Error(`A route answered ${status} under load.`);
    }
  }
  await Promise.all(Array.from({ length: CONNECTIONS }, client));
}

/** A new proxy's resident megabytes. Load on every route leaves it a connection to every Service. */
export async function weighProxy(proxy: Pod, routes: number) {
  await sleep(QUIET_MS);
  const idle = residentMemory(proxy.pid);
  await load(1);
  const oneRoute = residentMemory(proxy.pid);
  await load(routes);
  return { idle, oneRoute, everyRoute: residentMemory(proxy.pid) };
}
