import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { ReviewBudget } from './review-budget.ts';

beforeEach(() => void vi.useFakeTimers());
afterEach(() => void vi.useRealTimers());

function granted(budget: ReviewBudget, address: (attempt: number) => string): number {
  return Array.from({ length: 1_000 }, (_, attempt) => budget.spend(address(attempt))).filter(Boolean).length;
}

test('failures from one address are limited, and leave room for the others', () => {
  const budget = new ReviewBudget();
  expect(granted(budget, () => 'a')).toBe(16);
  expect(budget.spend('b')).toBeDefined();
  vi.advanceTimersByTime(1_000);
  expect(granted(budget, () => 'a')).toBe(2);
});

test('failures from many addresses are limited together', () => {
  const budget = new ReviewBudget();
  expect(granted(budget, String)).toBe(128);
  vi.advanceTimersByTime(1_000);
  expect(granted(budget, String)).toBe(50);
});

test('reviews that succeed cost nothing', () => {
  const budget = new ReviewBudget();
  for (let review = 0; review < 1_000; review++) budget.spend('a')?.();
  expect(granted(budget, () => 'a')).toBe(16);
});
