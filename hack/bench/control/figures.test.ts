import { expect, test } from 'vitest';
import { formatFigures, growth, percentile } from './figures.ts';

const costs = (cost: (size: number) => number) =>
  new Map([1_000, 2_500, 5_000, 10_000].map((size) => [size, cost(size)]));

test('a fixed cost neither hides quadratic growth nor counts against linear growth', () => {
  expect(growth(costs((size) => 1e9 + size))).toBe(1);
  expect(growth(costs((size) => 1e9 + size ** 2))).toBe(2.5);
  expect(growth(new Map([[1_000, 1]]))).toBeUndefined();
});

test('a percentile is one of the samples', () => {
  const samples = Array.from({ length: 400 }, (_, index) => 400 - index);
  expect([50, 99, 100].map((percent) => percentile(samples, percent))).toEqual([200, 396, 400]);
});

test('a figure is judged before it is rounded, and one that is no number misses', () => {
  const table = formatFigures([
    { name: 'a', value: 10.01, unit: 'ms', atMost: 10 },
    { name: 'b', value: 1.234, unit: '', atMost: 2 },
    { name: 'c', value: Number.NaN, unit: '', atMost: 2 },
    { name: 'd', value: 12_345.6, unit: 'B' },
  ]);
  expect(table.replaceAll(/ +/g, ' ').split('\n').slice(2)).toEqual([
    '| a | 10 ms | at most 10 ms | missed |',
    '| b | 1.2 | at most 2 | met |',
    '| c | NaN | at most 2 | missed |',
    '| d | 12,346 B | | |',
  ]);
});
