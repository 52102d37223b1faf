import { expect, test } from 'vitest';
import { analyseExpression } from '../check.ts';
import { compileProgram } from '../program.ts';

const input = {
  headers: () => new Map(),
  query: () => new Map(new URLSearchParams('k=%E2%84%AAey')),
  identity: { claims: { level: 1, ids: [1, 2], names: { 1: 'one' } } },
};
const evaluate = (source) => compileProgram(source)(input);

// What the specification settles and its conformance cases do not try.
test.each([
  "request.query['k'].lowerAscii() != 'key'",
  "dyn(request.query['k']).lowerAscii() != 'key'",
  "[request.query['k']].all(k, k.lowerAscii() != 'key')",
  "'ſß'.upperAscii() == 'ſß'",
  "'😀a😀a'.indexOf('a') == 1 && '😀a😀a'.indexOf('a', 2) == 3 && '😀a😀a'.lastIndexOf('a', 2) == 1",
  "'😀ab'.substring(1) == 'ab' && '😀ab'.substring(0, 1) == '😀' && size('😀') == 1",
  "'😀ab'.split('') == ['😀', 'a', 'b'] && '😀ab'.split('', 2) == ['😀', 'ab']",
  "'\\uffff' < '😀' && 'a' < 'ab' && !('a' < 'a')",
  "int('-007') == -7 && double('.5e1') == 5.0 && double('-Inf') < 0.0",
  "'constructor' in {'constructor': 1} && size({'__proto__': 1, 'prototype': 2}) == 2",
  "!(dyn('1') in {1: 'a'}) && !(identity.claims.level in identity.claims.names)",
  "{1: 'a'}[?identity.claims.level].orValue('') == 'a'",
  "identity.claims.names == {'1': 'one'} && b'{\"a\": 1}'.json() == {'a': 1}",
  "size(identity.claims.ids + ['a']) == 3",
  "duration('1s') - duration('1500ms') == duration('-0.5s') && duration('0') == duration('0s')",
  "duration('2000000h') < duration('2000000h1ns')",
  "timestamp('2026-01-01T00:00:00.123456789+01:00') > timestamp('2025-12-31T23:00:00.123456788Z')",
  "timestamp('2026-07-01T23:30:00Z').getDayOfYear('Europe/Berlin') == 182",
  "timestamp('2026-07-01T00:00:00Z').getMinutes('-02:30') == 30 && timestamp(0).getHours('UTC') == 0",
])('%s', (source) => {
  expect(evaluate(source)).toBe(true);
});

test.each([
  'int(1e99) > 0',
  'uint(-0.5)',
  ...['', '0b1', '0o7', '0X1', ' 1', '1.0'].flatMap((text) => [`int('${text}')`, `uint('${text}')`]),
  ...['0x10', '0b1', '1e999'].map((text) => `double('${text}') > 0.0`),
  ...['', 's', '.s', '1', '1s ', '1d'].map((text) => `duration('${text}').getSeconds()`),
  "timestamp('2026-02-30T00:00:00Z')",
  "timestamp('2026-01-01T00:00:00.000')",
  "timestamp('Thu, 01 Jan 2026 00:00:00 GMT')",
  "timestamp(0).getHours('Nowhere')",
  "'a'.indexOf('', 5)",
  "'😀'.substring(2)",
  "identity.claims.level < '2'",
  '-9223372036854775808 % -1',
  `size([{'a': 1}]${".map(x, {'a': x, 'b': x, 'c': x, 'd': x})".repeat(20)})`,
])('%s is an error', (source) => {
  expect(evaluate(source)).toBeUndefined();
});

test('an int literal must fit 64 bits', () => {
  expect(() => analyseExpression('1 < 9223372036854775808', 'bool')).toThrow(/column 5: an int has 64 bits/);
  expect(() => analyseExpression('-9223372036854775808 < 9223372036854775807', 'bool')).not.toThrow();
});
