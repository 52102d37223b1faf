import { expect, onTestFinished, test, vi } from 'vitest';
import { MemoryNonces } from './nonces.ts';

test('a full store refuses new nonces rather than forget old ones', () => {
  vi.useFakeTimers();
  onTestFinished(() => void vi.useRealTimers());
  const nonces = new MemoryNonces(2);
  expect([nonces.claim('a', 60_000), nonces.claim('b', 120_000)]).toEqual([true, true]);
  expect(() => nonces.claim('c', 60_000)).toThrow('already holds 2');
  expect(nonces.claim('a', 60_000)).toBe(false);
  vi.advanceTimersByTime(61_000);
  expect([nonces.claim('c', 60_000), nonces.claim('b', 60_000)]).toEqual([true, false]);
});

test('a store that is no longer asked is emptied by a sweep', () => {
  const nonces = new MemoryNonces();
  nonces.claim('a', 60_000);
  expect([nonces.sweep(Date.now()), nonces.sweep(Date.now() + 60_000)]).toEqual([false, true]);
});
