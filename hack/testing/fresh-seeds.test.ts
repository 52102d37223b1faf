import { join } from 'node:path';
import * as fc from 'fast-check';
import { expect, test } from 'vitest';
import { run } from '../tools/process.ts';

test('a property runs with the seed in force', async () => {
  const seed = Number(process.env.PROPERTY_SEED || 1);
  const failing = fc.property(fc.nat(), () => false);
  await expect(fc.assert(failing, { seed: 1 })).rejects.toThrow(`seed: ${seed},`);
});

test('PROPERTY_SEED replaces the seed that a test names', async () => {
  const args = ['node_modules/.bin/vitest', 'run', '--project=local', import.meta.filename, '-t', 'in force'];
  const options = { cwd: join(import.meta.dirname, '../..'), env: { PROPERTY_SEED: '42', NO_COLOR: '1' } };
  expect(await run(process.execPath, args, options)).toMatch(/Tests +1 passed/);
});
