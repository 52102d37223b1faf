import { expect, test } from 'vitest';
import { durationMs, matchesSelector, quantityBytes } from './common.ts';

test('durations add up their parts', () => {
  expect(['500ms', '1h30m', '1m1ms', '31d'].map(durationMs)).toEqual([500, 5_400_000, 60_001, 2_678_400_000]);
  expect(() => durationMs('30')).toThrow('not a duration');
});

test('quantities take binary and decimal suffixes', () => {
  expect([4096, '64Ki', '1.5Mi', '1.1k', '1m'].map(quantityBytes)).toEqual([
    4096, 65_536, 1_572_864, 1100, 1,
  ]);
  expect(() => quantityBytes('1MB')).toThrow('not a quantity');
});

test.each([
  ['In', 'tier', ['gold'], true],
  ['In', 'zone', ['gold'], false],
  ['NotIn', 'tier', ['gold'], false],
  ['NotIn', 'zone', ['gold'], true],
  ['Exists', 'constructor', [], false],
  ['DoesNotExist', 'tier', [], false],
  ['Near', 'tier', ['gold'], false],
])('a selector with %s on %s %j gives %s', (operator, key, values, expected) => {
  expect(matchesSelector({ matchExpressions: [{ key, operator, values }] }, { tier: 'gold' })).toBe(expected);
});

test('a selector needs all of its labels, and an empty one matches everything', () => {
  expect(matchesSelector({ matchLabels: { a: '1', b: '2' } }, { a: '1' })).toBe(false);
  expect(matchesSelector({})).toBe(true);
});
