import { setImmediate as nextTurn } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { REVIEWS_AT_ONCE, ReviewQueue } from './review-queue.ts';

test('runs a few at once, in order, and one that fails frees its place', async () => {
  const queue = new ReviewQueue();
  const started: number[] = [];
  let [running, most] = [0, 0];
  async function review(index: number): Promise<void> {
    started.push(index);
    most = Math.max(most, ++running);
    await nextTurn();
    running--;
    if (index % 2) throw new Error('refused');
  }
  const indexes = Array.from({ length: 500 }, (_, index) => index);
  for (const burst of [indexes.slice(0, 250), indexes.slice(250)])
    await Promise.allSettled(burst.map((index) => queue.run(() => review(index))));
  expect([started, most]).toEqual([indexes, REVIEWS_AT_ONCE]);
});
