import { pino } from 'pino';
import { expect, onTestFinished, test, vi } from 'vitest';
import { MemoryGauge } from './memory-gauge.ts';
import { Metrics } from '../../common/ops/metrics.ts';
import { Overload } from './overload.ts';

/** Whether the guard sheds after each sample, while garbage comes in bursts on top of what is alive. */
function verdicts(alive, bursts) {
  vi.useFakeTimers();
  let garbage = 0;
  vi.spyOn(MemoryGauge.prototype, 'read').mockImplementation(() => ({
    held: alive + garbage,
    resident: 0.5,
  }));
  vi.spyOn(MemoryGauge.prototype, 'collectGarbage').mockImplementation(() => void (garbage = 0));
  const overload = new Overload(new Metrics(), pino({ level: 'silent' }), undefined);
  onTestFinished(() => {
    overload.stop();
    vi.useRealTimers();
    vi.restoreAllMocks();
  });
  return bursts.map((burst) => {
    garbage += burst;
    vi.advanceTimersByTime(50);
    return overload.shedding;
  });
}

test('garbage alone sheds nothing, however soon it comes back', () => {
  expect(verdicts(0.5, [0.4, 0, 0.4, 0, 0.4])).toEqual([false, false, false, false, false]);
});

test('a proxy that is nearly full sheds rather than collect again and again', () => {
  expect(verdicts(0.8, [0.1, 0, 0.1])).toEqual([false, false, true]);
});
