import { expect, onTestFinished, test, vi } from 'vitest';
import { Metrics } from '../../common/ops/metrics.ts';
import { shared as nonces } from '../features/auth/methods/hmac/nonces.ts';
import { SharedObjects } from './shared-objects.ts';

test("calls keep their order while an object loads, and a sweep keeps what a Gateway's object holds", async () => {
  vi.useFakeTimers({ toFake: ['setInterval', 'Date'] });
  onTestFinished(() => void vi.useRealTimers());
  const objects = new SharedObjects({ metrics: new Metrics(), caughtUp: async () => {} });
  const claim = (gateway) => objects.local(gateway, nonces).call('claim', 'digest', 60_000);
  expect(await Promise.all([claim('a/a'), claim('a/a'), claim('a/b')])).toEqual([true, false, true]);
  vi.advanceTimersByTime(45_000);
  expect(await claim('a/a')).toBe(false);
  vi.advanceTimersByTime(45_000);
  expect(await claim('a/a')).toBe(true);
});
