import { expect, test } from 'vitest';
import { compileRe2, PatternTooLarge } from './re2.ts';

const WORD = 'abcdefghij'.repeat(20);

test.each([
  'a{1000}'.repeat(580),
  `(${WORD}){1000}`,
  `(?P<name>${WORD}){1,1000}`,
  `(?i:${WORD}){1000,}`,
  `((${WORD}){30}){30}`,
  `(${WORD})(?i){1000}`,
  `(${WORD})\\Q\\E{1000}`,
  `(\\Q${WORD}(\\E){1000}`,
  `(${WORD}[](][[:alpha:](][\\](]\\(){1000}`,
])('pattern %# is refused before it is built', (source) => {
  expect(() => compileRe2(source)).toThrow(PatternTooLarge);
});

test.each([
  'a{1000}'.repeat(9),
  `(${WORD})a{1000}`,
  `[${WORD}]{1000}`,
  `(${WORD})\\{1000}`,
  `(${WORD})\\x{1000}`,
  `\\Q(${WORD}){1000}\\E`,
])('pattern %# only looks as large, and compiles', (source) => {
  expect(compileRe2(source).programSize()).toBeLessThan(10_000);
});
