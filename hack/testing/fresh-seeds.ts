// Gives every property test the seed in PROPERTY_SEED, in place of the one that it names.
// fast-check's own global setting would lose to those.
import type * as FastCheck from 'fast-check';
import { vi } from 'vitest';

vi.mock('fast-check', async (original) => {
  const library = await original<typeof FastCheck>();
  const seed = Number(process.env.PROPERTY_SEED);
  if (!Number.isSafeInteger(seed)) throw new Error('PROPERTY_SEED must be a whole number.');
  const reseeded =
    <Subject, Result>(run: (subject: Subject, options: { seed: number }) => Result) =>
    (subject: Subject, options?: number | object): Result =>
      run(subject, { ...(typeof options === 'number' ? { numRuns: options } : options), seed });
  const runners = {
    assert: reseeded(library.assert),
    sample: reseeded(library.sample),
  };
  return { ...library, ...runners };
});
