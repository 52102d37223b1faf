import { setTimeout as sleep } from 'node:timers/promises';
import type { Rig } from './rig.ts';
import type { Outcome, Trial } from './trial.ts';

const LATE_MS = 1000;
/** A long wait overlaps other trials, which may hold up the side that watches it. */
const LATE_SHARE = 0.05;

export interface Timeout extends Pick<Trial, 'row' | 'also' | 'limit' | 'what' | 'above'> {
  wait(rig: Rig): Promise<Outcome>;
}

/** `timely`, unless that time is under `ms` or long past `mostMs`. */
export function timing(tookMs: number, ms: number, { slack }: Pick<Rig, 'slack'>, mostMs = ms): Outcome {
  const isTimely = tookMs >= ms * 0.8 && tookMs <= mostMs + Math.max(LATE_MS, mostMs * LATE_SHARE) * slack;
  return isTimely ? 'timely' : `took ${Math.round(tookMs)} ms`;
}

/** Gives the outcome only if it comes neither before `ms` nor long after. */
export async function after(ms: number, rig: Rig, outcome: Promise<unknown>, mostMs = ms): Promise<Outcome> {
  const began = performance.now();
  const result = await outcome;
  const verdict = timing(performance.now() - began, ms, rig, mostMs);
  return verdict === 'timely' && typeof result === 'string' ? result : verdict;
}

/** Trials whose waits all start with the area, so that it takes only as long as the longest. */
export function sideBySide(timeouts: Timeout[], withinMs: number, more: Partial<Trial> = {}): Trial[] {
  return timeouts.map(({ wait, ...timeout }) => {
    let outcome: Promise<Outcome>;
    return {
      ...timeout,
      at: false,
      far: false,
      reachesBackend: true,
      withinMs,
      ...more,
      begin(rig) {
        const overdue = sleep(withinMs * rig.slack, 'no answer', { ref: false });
        outcome = Promise.race([
          wait(rig).catch((error: Error) => `the trial threw ${error.message}`),
          overdue,
        ]);
      },
      attempt: () => outcome,
    };
  });
}
