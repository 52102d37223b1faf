import { existsSync, writeFileSync } from 'node:fs';
import { registerHooks } from 'node:module';
import { join } from 'node:path';
import { getHeapStatistics } from 'node:v8';
import { workerData } from 'node:worker_threads';

// Preloaded into every thread. The second worker then fails in the ways that files in a folder ask for.
const file = (name: string) => join(process.env.FAULTS!, name);

writeFileSync(file(`heap-${workerData?.thread ?? 0}`), String(getHeapStatistics().heap_size_limit));

if (workerData?.thread === 2) {
  registerHooks({
    resolve(specifier, context, next) {
      if (specifier.endsWith('/active-policy.ts') && existsSync(file('refuse')))
        throw new Error('no such luck');
      return next(specifier, context);
    },
  });
  setInterval(() => {
    if (existsSync(file('die'))) throw new Error('a fault on one thread');
    if (!existsSync(file('hang'))) return;
    writeFileSync(file('hanging'), '');
    while (existsSync(file('hang'))) Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 10);
  }, 10).unref();
}
