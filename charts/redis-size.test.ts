import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { DEFAULT_MAX_KEYS } from '../controller/features/rate-limit/policy.ts';
import { quantityBytes } from '../crds/fields/units.ts';

const COUNTER_BYTES = 230;

test("the bundled Redis holds two windows of a limit's default counters, within its pod's limit", () => {
  const values = parse(readFileSync(new URL('sluice/values.yaml', import.meta.url), 'utf8'));
  const { maxMemory, resources } = values.redis.bundled;
  const bytes = quantityBytes(maxMemory.replace('mb', 'Mi'));
  expect(bytes).toBeGreaterThan(2 * DEFAULT_MAX_KEYS * COUNTER_BYTES);
  expect(quantityBytes(resources.limits.memory)).toBeGreaterThanOrEqual(1.5 * bytes);
});
