import { availableParallelism, tmpdir } from 'node:os';
import { join } from 'node:path';
import { defineConfig } from 'vitest/config';

// Processes that tests start run the sources; the cache spares each one the type stripping.
const env = { NODE_COMPILE_CACHE: join(tmpdir(), `sluice-compile-cache-${process.getuid?.() ?? 0}`) };

export default defineConfig({
  test: {
    projects: [
      {
        test: {
          name: 'local',
          include: ['{common,crds,controller,dataplane,cli,web,hack,e2e,charts}/**/*.test.ts'],
          exclude: ['e2e/cluster/**', 'e2e/package/**'],
          env: { ...env, SLUICE_TEST_OVERWRITE_READS: '1' },
          setupFiles: process.env.PROPERTY_SEED ? ['hack/testing/fresh-seeds.ts'] : [],
          // One more than the cores, as many tests mostly wait for other processes.
          maxWorkers: availableParallelism() + 1,
          testTimeout: 60_000,
          hookTimeout: 180_000,
          expect: { poll: { timeout: 30_000, interval: 25 } },
        },
      },
      {
        test: {
          name: 'package',
          include: ['e2e/package/**/*.test.ts'],
          sequence: { groupOrder: 1 },
          hookTimeout: 180_000,
          expect: { poll: { timeout: 30_000, interval: 25 } },
        },
      },
      {
        test: {
          name: 'cluster',
          include: ['e2e/cluster/**/*.test.ts'],
          env,
          fileParallelism: false,
          sequence: { groupOrder: 2 },
          testTimeout: 600_000,
          hookTimeout: 600_000,
          expect: { poll: { timeout: 120_000, interval: 250 } },
        },
      },
    ],
  },
});
