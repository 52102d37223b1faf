import { setTimeout as sleep } from 'node:timers/promises';
import { residentMemory } from '../proc.ts';
import { appName } from './objects.ts';
import { type Pod, statusOf } from './pods.ts';

/** V8 gives back what a start left over only after some quiet seconds. */
const QUIET_MS = 12_000;
const LOAD_MS = 4_000;
const CONNECTIONS = 64;

/** Resident megabytes of a new proxy once it is idle, and after requests that visit every route. */
export async function weighProxy(proxy: Pod, routes: number): Promise<{ idle: number; loaded: number }> {
  await sleep(QUIET_MS);
  const idle = residentMemory(proxy.pid);
  const end = performance.now() + LOAD_MS;
  let sent = 0;
  async function client(): Promise<void> {
    while (performance.now() < end || sent < routes) {
      const status = await statusOf(appName(sent++ % routes));
      if (status !== 200) throw new Error(`A route answered ${status} under load.`);
    }
  }
  await Promise.all(Array.from({ length: CONNECTIONS }, client));
  return { idle, loaded: residentMemory(proxy.pid) };
}
