import { expect, test } from 'vitest';
import { stringify } from 'yaml';
import { hasSurplusCases } from './surplus.ts';

const list = (length) => Array.from({ length }, (_, i) => ({ name: `c${i}`, body: [1, 2, 3, 4] }));

test.each([
  ['YAML', (value) => `${stringify(value)}    # the end\n`],
  ['JSON', JSON.stringify],
  ['a list with a last comma', (value) => JSON.stringify(value).replace(/]}}$/, ',]}}')],
])('only the cases are counted, in %s', (_, write) => {
  expect(hasSurplusCases(write({ spec: { cases: list(12) } }), 10)).toBe(true);
  expect(hasSurplusCases(write({ spec: { manifests: list(50), cases: list(10) } }), 10)).toBe(false);
  expect(hasSurplusCases(write({ other: { cases: list(50) } }), 10)).toBe(false);
});
