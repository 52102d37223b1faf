import { setImmediate as nextTurn } from 'node:timers/promises';
import { expect, test, vi } from 'vitest';
import { Semaphore } from './semaphore.ts';

const AT_ONCE = 16;

test('runs a few at once, in order, and one that fails frees its place', async () => {
  const queue = new Semaphore(AT_ONCE);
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
    await Promise.allSettled(
      burst.map((index) => queue.run(() => review(index), new AbortController().signal)),
    );
  expect([started, most]).toEqual([indexes, AT_ONCE]);
});

test('one that leaves gives up its place at once, even while every review hangs', async () => {
  const queue = new Semaphore(AT_ONCE);
  const outage = Promise.withResolvers<void>();
  for (let count = 0; count < AT_ONCE; count++)
    void queue.run(() => outage.promise, new AbortController().signal);
  const [leaving, abandoned, wanted] = [new AbortController(), vi.fn(), vi.fn()];
  const left = queue.run(abandoned, leaving.signal);
  const stayed = queue.run(wanted, new AbortController().signal);
  leaving.abort();
  await left;
  expect(wanted).not.toHaveBeenCalled();
  outage.resolve();
  await stayed;
  expect([abandoned.mock.calls.length, wanted.mock.calls.length]).toEqual([0, 1]);
});
