import { expect, test } from 'vitest';
import { loadTarget } from '../target.ts';
import { campaign } from './campaign.ts';

test('a short campaign instruments the code, and tries more than the seeds', async () => {
  const { progress, failure } = await campaign('path', { seconds: 0.2, seed: 1 });
  expect(failure).toBeUndefined();
  expect(progress!.atStart).toBeGreaterThan(10);
  expect(progress!.reached).toBeLessThanOrEqual(progress!.branches);
  expect(progress!.inputs).toBeGreaterThan((await loadTarget('path')).seeds.length);
});
