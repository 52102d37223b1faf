import { join } from 'node:path';
import { test } from 'vitest';
import { run } from '../tools/process.ts';
import { TARGET_NAMES } from './target.ts';

// Each has its own process, as a target may cut its process off from the network.
test.concurrent.for(TARGET_NAMES)(
  'the seeds of %s pass, some accepted and some refused',
  async (name, { expect }) => {
    const verdicts = await run(process.execPath, [join(import.meta.dirname, 'replay.ts'), name]);
    expect(new Set(verdicts.trim().split('\n'))).toEqual(new Set(['accepted', 'refused']));
  },
);
