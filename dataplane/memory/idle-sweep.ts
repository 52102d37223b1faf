/** Idle deadlines fire up to this much late, and never early. */
export const SWEEP_MS = 250;
export const NO_DEADLINE = 2 ** 30 - 1;

/**
 * Something with an idle deadline. Moving the deadline is one store, with no clock and no timer. It
 * counts down instead of naming a time, so a stalled event loop is never blamed on a peer.
 */
export interface Watched {
  remainingMs: number;
  /** The sweep's own note of where it keeps the item. */
  sweepIndex?: number | undefined;
  expire(): void;
}

/** Not a `Set`: its replaced tables would keep short-lived items from dying young. */
const watched: Watched[] = [];
let timer: NodeJS.Timeout | undefined;

export function watch(item: Watched): void {
  item.sweepIndex ??= watched.push(item) - 1;
  timer ??= setInterval(sweep, SWEEP_MS).unref();
}

export function unwatch(item: Watched): void {
  const index = item.sweepIndex;
  if (index === undefined) return;
  const last = watched.pop()!;
  if (last !== item) watched[index] = last;
  last.sweepIndex = index;
  item.sweepIndex = undefined;
}

export function allWatched(): Iterable<Watched> {
  return watched;
}

function sweep(): void {
  const due: Watched[] = [];
  for (const item of watched) {
    if (item.remainingMs <= 0) due.push(item);
    else if (item.remainingMs !== NO_DEADLINE) item.remainingMs -= SWEEP_MS;
  }
  for (const item of due) {
    if (item.remainingMs > 0 || item.sweepIndex === undefined) continue;
    item.remainingMs = NO_DEADLINE;
    item.expire();
  }
  if (watched.length > 0) return;
  clearInterval(timer);
  timer = undefined;
}
