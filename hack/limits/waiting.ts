import { setTimeout as sleep } from 'node:timers/promises';
import type { Rig } from './rig.ts';

const QUIET_SAMPLES = 16;
const SAMPLE_MS = 20;

export async function until<Value>(
  read: () => Value | undefined | Promise<Value | undefined>,
): Promise<Value> {
  for (;;) {
    const value = await read();
    if (value !== undefined) return value;
    await sleep(SAMPLE_MS);
  }
}

/** Goes by the state of the two processes and not by time, so a busy machine does not end a trial early. */
export async function untilQuiet({ proxy }: Pick<Rig, 'proxy'>): Promise<void> {
  for (let busy = QUIET_SAMPLES; busy > QUIET_SAMPLES / 4;) {
    busy = 0;
    for (let i = 0; i < QUIET_SAMPLES; i++) {
      const before = performance.eventLoopUtilization();
      await sleep(SAMPLE_MS);
      if (proxy.isBusy || performance.eventLoopUtilization(before).utilization > 0.5) busy++;
    }
  }
}
