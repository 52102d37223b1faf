import { hash, scryptSync } from 'node:crypto';
import { expect, test } from 'vitest';
import { HashingBusyError, matchedBefore, matches, MAX_WAITING } from './password-hashing.ts';

const digest = scryptSync('right', 'saltsalt', 32, { N: 16 }).toString('base64');
const stored = { scrypt: { logCost: 4, blockSize: 8, parallelism: 1, salt: btoa('saltsalt'), hash: digest } };
const check = (password) => matches(stored, Buffer.from(password), hash('sha256', password));

test('a flood of guesses is refused beyond the queue, which then drains', async () => {
  const results = await Promise.allSettled(Array.from({ length: 100 }, (_, i) => check(`guess-${i}`)));
  expect(results.filter(({ value }) => value === false)).toHaveLength(MAX_WAITING + 2);
  expect(results.at(-1).reason).toBeInstanceOf(HashingBusyError);
  expect(await check('guess')).toBe(false);
});

test('concurrent checks of one password share a hash, and only a match is remembered', async () => {
  expect(new Set(await Promise.all(Array.from({ length: 100 }, () => check('right'))))).toEqual(
    new Set([true]),
  );
  await check('wrong');
  expect(['right', 'wrong'].map((password) => matchedBefore(stored, hash('sha256', password)))).toEqual([
    true,
    false,
  ]);
});
