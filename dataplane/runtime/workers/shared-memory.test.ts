import { expect, onTestFinished, test, vi } from 'vitest';
import { bodyBudget, hasRoomFor, Reservation } from '../../memory/budget.ts';
import { MemoryGauge } from '../../memory/memory-gauge.ts';
import { createSharedMemory, heapsTotalFor } from './shared-memory.ts';

test("one thread's memory counts in another's reading", () => {
  const memory = createSharedMemory(2);
  const gauge = new MemoryGauge(2 ** 30, heapsTotalFor(memory, 1));
  expect(gauge.read().held).toBeLessThan(0.85);
  heapsTotalFor(memory, 2)(gauge.limitBytes);
  expect(gauge.read().held).toBeGreaterThan(1);
});

test("bodies that other workers hold count against the budget, and this one's against theirs", () => {
  const { bodyBytes } = createSharedMemory(2);
  bodyBudget.shared = bodyBytes;
  onTestFinished(() => void (bodyBudget.shared = undefined));
  const elsewhere = Math.floor(bodyBudget.maxBytes) - 10;
  Atomics.add(bodyBytes, 0, elsewhere);
  const reservation = new Reservation({ onFinish() {} });
  expect([reservation.grow(11), reservation.grow(10), hasRoomFor(1)]).toEqual([false, true, false]);
  expect(bodyBytes[0]).toBe(elsewhere + 10);
  reservation.release();
  expect(bodyBytes[0]).toBe(elsewhere);
});

test('two workers cannot both take the last of the budget', () => {
  const { bodyBytes } = createSharedMemory(2);
  bodyBudget.shared = bodyBytes;
  const all = Math.floor(bodyBudget.maxBytes);
  // The other worker gets in between this one's look and its claim.
  const load = vi.spyOn(Atomics, 'load').mockImplementationOnce(() => Atomics.add(bodyBytes, 0, all));
  onTestFinished(() => {
    load.mockRestore();
    bodyBudget.shared = undefined;
  });
  expect([new Reservation({ onFinish() {} }).grow(all), bodyBytes[0]]).toEqual([false, all]);
});
