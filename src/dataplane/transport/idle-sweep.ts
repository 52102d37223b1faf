/** Idle deadlines fire up to this much late, and never early. */
export const SWEEP_MS = 250;
export const NO_DEADLINE = 2 ** 30 - 1;

/**
 * Something with an idle deadline. Moving the deadline is one store, with no clock and no timer. It
 * counts down instead of naming a time, so a stalled event loop is never blamed on a peer.
 */
export interface Watched {
  remainingMs: number;
  expire(): void;
}

const watched = new Set<Watched>();
let timer: NodeJS.Timeout | undefined;

export function watch(item: Watched): void {
  watched.add(item);
  timer ??= setInterval(sweep, SWEEP_MS).unref();
}

export function unwatch(item: Watched): void {
  watched.delete(item);
}

function sweep(): void {
  const due: Watched[] = [];
  for (const item of watched) {
    if (item.remainingMs <= 0) due.push(item);
    else if (item.remainingMs !== NO_DEADLINE) item.remainingMs -= SWEEP_MS;
  }
  for (const item of due) {
    if (item.remainingMs > 0 || !watched.has(item)) continue;
    item.remainingMs = NO_DEADLINE;
    item.expire();
  }
  if (watched.size > 0) return;
  clearInterval(timer);
  timer = undefined;
}
