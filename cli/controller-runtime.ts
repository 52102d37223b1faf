import { restartWith } from './restart.ts';

/**
 * How V8 should run a controller, whose heap is mostly objects that live until they are edited.
 *
 * Left alone, V8 lets the old generation grow to as much as four times what is alive before it collects,
 * and a burst of changes stretches the young one for good. The mid-tier compiler and each background
 * thread keep memory from their work.
 *
 * While marking goes on in the background, the heap grows past its limit, and by half again when a busy
 * machine starves that thread. No request waits on a controller, so it stops to collect instead.
 */
const FLAGS = [
  '--max-semi-space-size=4',
  '--heap-growing-percent=20',
  '--no-incremental-marking',
  '--no-maglev',
  '--v8-pool-size=1',
];

export function restartAsController(): void {
  restartWith(FLAGS);
}
