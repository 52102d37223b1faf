import { existsSync, writeFileSync } from 'node:fs';
import { registerHooks } from 'node:module';
import { join } from 'node:path';
import { getHeapStatistics } from 'node:v8';
import { isMainThread, workerData } from 'node:worker_threads';
import { MemoryGauge } from '../../../dataplane/memory/memory-gauge.ts';

// Preloaded into every thread. The main one and the second worker then fail as files in a folder ask.
const file = (name: string) => join(process.env.FAULTS!, name);

writeFileSync(file(`heap-${workerData?.thread ?? 0}`), String(getHeapStatistics().heap_size_limit));

if (isMainThread) {
  const ballast: number[][] = [];
  setInterval(() => {
    if (!existsSync(file('fill'))) ballast.length = 0;
    else if (ballast.length === 0) {
      const gauge = new MemoryGauge();
      gauge.collectGarbage();
      while (gauge.read().held < 0.88) ballast.push(Array(2 ** 16).fill(0.5));
    }
  }, 10).unref();
}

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
