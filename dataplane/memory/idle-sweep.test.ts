import * as fc from 'fast-check';
import { expect, onTestFinished, test, vi } from 'vitest';
import { SWEEP_MS, unwatch, watch, type Watched } from './idle-sweep.ts';

test('exactly the items that are watched expire, once each', async () => {
  vi.useFakeTimers();
  onTestFinished(() => void vi.useRealTimers());
  await fc.assert(
    fc.property(fc.array(fc.tuple(fc.nat(4), fc.boolean()), { maxLength: 30 }), (steps) => {
      const expired: number[] = [];
      const items = [0, 1, 2, 3, 4].map((i): Watched => ({ remainingMs: 0, expire: () => expired.push(i) }));
      for (const [i, on] of steps) (on ? watch : unwatch)(items[i]!);
      vi.advanceTimersByTime(2 * SWEEP_MS);
      for (const item of items) unwatch(item);
      const watched = [...new Map(steps)].flatMap(([i, on]) => (on ? [i] : []));
      expect(expired.toSorted()).toEqual(watched.toSorted());
    }),
    { seed: 1 },
  );
});
