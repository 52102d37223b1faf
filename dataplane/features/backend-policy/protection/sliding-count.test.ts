import { runInNewContext } from 'node:vm';
import { expect, test } from 'vitest';
import { SlidingCount } from './sliding-count.ts';

test.each([0, -1, 1e-300, null])(
  'a window of %s ms counts as the shortest one, and does not hang',
  (windowMs) => {
    const count = new SlidingCount(windowMs);
    const totals = () => (count.add(1000), [count.total(1001), count.total(1011)]);
    // A test's own timeout cannot end a loop.
    expect(runInNewContext('totals()', { totals }, { timeout: 10_000 })).toEqual([1, 0]);
  },
);
