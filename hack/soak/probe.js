// Loaded into each thread of a proxy or a controller under soak. Garbage hides a leak, and Node lists no
// unreferenced timer, so both are measured from inside, after a full collection. It is plain JavaScript,
// as the built product is, so that no type stripper is loaded beside it.
import { rmSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { getHeapSpaceStatistics, getHeapStatistics, queryObjects } from 'node:v8';
import { threadId } from 'node:worker_threads';

const Timeout = setTimeout(() => {}).unref().constructor;

async function measure() {
  const summaries = queryObjects(Timeout, { format: 'summary' });
  const timers = summaries.filter((summary) => summary.includes('_destroyed: false')).length;
  // What the first collection's finalizers let go of is freed by the second.
  await sleep(50);
  queryObjects(Timeout, { format: 'count' });
  // Compiled code comes and goes with the optimizer's choices, and is not data.
  const spaces = getHeapSpaceStatistics().filter((space) => !/code|trusted/.test(space.space_name));
  const heap = spaces.reduce((sum, space) => sum + space.space_used_size, 0);
  return { timers, heap, buffers: getHeapStatistics().external_memory };
}

// A proxy replaces its own process as it starts, and so comes here twice.
const path = join(process.env.SOAK_PROBES, `${process.pid}-${threadId}`);
rmSync(path, { force: true });
createServer(async (socket) => socket.end(JSON.stringify(await measure())))
  .listen(path)
  .unref();
