import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { WorkQueue } from './work-queue.ts';

beforeEach(() => void vi.useFakeTimers());
afterEach(() => void vi.useRealTimers());

function start(concurrency: number, fails: (key: string) => boolean = () => false) {
  const started: string[] = [];
  const queue = new WorkQueue({
    concurrency,
    onError: () => undefined,
    async work(key) {
      started.push(key);
      await new Promise((resolve) => setTimeout(resolve, 10));
      if (fails(key)) throw new Error('failed');
    },
  });
  return { queue, started };
}

test('works on a bounded number of keys, and on each once however often it was added', async () => {
  const { queue, started } = start(2);
  for (const key of ['a', 'b', 'a', 'c']) queue.add(key);
  expect(started).toEqual([]);
  await vi.advanceTimersByTimeAsync(5);
  expect(started).toEqual(['a', 'b']);
  await vi.runAllTimersAsync();
  expect(started).toEqual(['a', 'b', 'c']);
});

test('sends a key that changes while it is worked on to the back', async () => {
  const { queue, started } = start(1);
  for (const key of ['busy', 'b', 'c']) queue.add(key);
  await vi.advanceTimersByTimeAsync(5);
  queue.add('busy');
  await vi.runAllTimersAsync();
  expect(started).toEqual(['busy', 'b', 'c', 'busy']);
});

test('retries a failing key ever more slowly, without holding up others, until stopped', async () => {
  const { queue, started } = start(1, (key) => key === 'bad');
  for (const key of ['bad', 'good']) queue.add(key);
  await vi.advanceTimersByTimeAsync(10_000);
  expect(started.slice(0, 3)).toEqual(['bad', 'good', 'bad']);
  expect(started.length).toBeLessThan(12);
  queue.stop();
  const { length } = started;
  await vi.runAllTimersAsync();
  expect(started).toHaveLength(length);
});
