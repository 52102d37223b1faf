// Loaded into each thread of a proxy, which then hangs while the file `main` or `worker` is in the named folder.
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { isMainThread } from 'node:worker_threads';

const POLL_MS = 20;
const folder = new URL(import.meta.url).searchParams.get('folder')!;
const flag = join(folder, isMainThread ? 'main' : 'worker');
const never = new Int32Array(new SharedArrayBuffer(4));

setInterval(() => {
  while (existsSync(flag)) Atomics.wait(never, 0, 0, POLL_MS);
}, POLL_MS).unref();
