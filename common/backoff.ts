import { setTimeout as sleep } from 'node:timers/promises';

/** Doubles from `firstMs` to `maxMs`. The jitter keeps many clients from coming back in step. */
export function backoffMs(failures: number, firstMs: number, maxMs: number): number {
  const ceiling = Math.min(maxMs, firstMs * 2 ** failures);
  return ceiling / 2 + (Math.random() * ceiling) / 2;
}

/** Waits, but ends early and quietly once `signal` aborts. */
export async function pause(ms: number, signal?: AbortSignal): Promise<void> {
  await sleep(ms, undefined, { signal }).catch(() => undefined);
}
