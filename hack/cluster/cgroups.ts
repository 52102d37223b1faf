import { existsSync, mkdirSync, readdirSync, readFileSync, rmdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { waitFor } from '../tools/process.ts';
import { clusterName, stateDir } from './state.ts';

// Read by node/start.sh, which joins each cgroup listed.
const listFile = join(stateDir, 'cgroups');

/**
 * Gives the cluster one cgroup in each v1 hierarchy, under the caller's own. Pods nest inside it,
 * so clusters do not meet, the caller's limits still hold, and removal knows what is ours.
 */
export function createCgroups(): void {
  const folders = readFileSync('/proc/self/cgroup', 'utf8')
    .trim()
    .split('\n')
    .map((line) => line.split(':') as [string, string, string])
    .filter(([, controllers]) => controllers !== '')
    .map(([, controllers, own]) =>
      join('/sys/fs/cgroup', controllers.replace('name=', ''), own, `sluice-${clusterName}`),
    );
  if (folders.length === 0) {
    throw new Error(
      'Without a container engine, the test cluster needs cgroup v1. Install Docker or Podman to use kind.',
    );
  }
  writeFileSync(listFile, folders.map((folder) => `${folder}\n`).join(''));
  for (const folder of folders) {
    mkdirSync(folder, { recursive: true });
    // A new cpuset is empty, and takes no process until it is filled.
    for (const file of ['cpuset.cpus', 'cpuset.mems']) {
      const inherited = join(dirname(folder), file);
      if (existsSync(inherited)) writeFileSync(join(folder, file), readFileSync(inherited));
    }
    // By default the whole cluster would get the CPU share of one process.
    if (existsSync(join(folder, 'cpu.shares'))) writeFileSync(join(folder, 'cpu.shares'), '4096');
  }
}

export async function removeCgroups(): Promise<void> {
  if (!existsSync(listFile)) return;
  for (const folder of readFileSync(listFile, 'utf8').trim().split('\n')) {
    await waitFor(`the processes of ${folder} to end`, () => tryRemove(folder));
  }
}

function tryRemove(folder: string): boolean {
  if (!existsSync(folder)) return true;
  const children = readdirSync(folder, { withFileTypes: true }).filter((entry) => entry.isDirectory());
  if (!children.every((child) => tryRemove(join(folder, child.name)))) return false;
  try {
    rmdirSync(folder);
    return true;
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'EBUSY') return false;
    throw error;
  }
}
