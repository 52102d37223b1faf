import { writeFile } from 'node:fs/promises';
import { stringify } from 'yaml';
import { run } from '../../tools/process.ts';
import { app, gateway } from './objects.ts';
import { SLUICE } from './pods.ts';

/** Seconds that `sluice check` takes on the same objects as the cluster has. A problem fails the run. */
export async function timeCheck(routes: number, rounds: number): Promise<number> {
  const file = '/var/run/manifests.yaml';
  const objects = [gateway, ...Array.from({ length: routes }, (_, index) => app(index)).flat()];
  await writeFile(file, objects.map((object) => stringify(object)).join('---\n'));
  let fastest = Infinity;
  for (let round = 0; round < rounds; round++) {
    const started = performance.now();
    await run(process.execPath, [SLUICE, 'check', file]);
    fastest = Math.min(fastest, performance.now() - started);
  }
  return fastest / 1000;
}
