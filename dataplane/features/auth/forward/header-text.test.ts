import * as fc from 'fast-check';
import { expect, test } from 'vitest';
import { headerText } from './header-text.ts';

const text = fc.string({
  unit: fc.oneof(
    fc.constantFrom(' ', '%', ',', '\r', '\n', 'a'),
    fc.string({ unit: 'binary', maxLength: 1 }),
  ),
  minLength: 1,
});

test('any text gives a valid header value that decodes to it', async () => {
  await fc.assert(
    fc.property(text.filter(Boolean), (value) => {
      expect(headerText(value)).toMatch(/^[!-~]([ -~]*[!-~])?$/);
      expect(decodeURIComponent(headerText(value))).toBe(value);
    }),
    { seed: 1, numRuns: 500 },
  );
});

test('a list splits back into its items', async () => {
  await fc.assert(
    fc.property(fc.array(text, { minLength: 2 }), (items) => {
      expect(headerText(items).split(',').map(decodeURIComponent)).toEqual(items);
    }),
    { seed: 1, numRuns: 200 },
  );
});

test('other values are JSON, and what cannot be sent is left out', () => {
  expect([7, false, { a: 1 }].map(headerText)).toEqual(['7', 'false', '{"a":1}']);
  for (const value of [undefined, null, '', [], '\ud800', 'x'.repeat(8193)])
    expect(headerText(value)).toBeUndefined();
});
