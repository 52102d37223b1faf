import { readdirSync, readFileSync } from 'node:fs';
import { run } from '../../../hack/tools/process.ts';

/** The process of a pod's first container. The node runs on this kernel, where the container's ID names its cgroup. */
export function processOf(pod): string {
  const [, id] = /:\/\/([0-9a-f]{64})$/.exec(pod.status.containerStatuses[0].containerID);
  const pids = readdirSync('/proc').filter((pid) => /^\d+$/.test(pid) && cgroupsOf(pid).includes(id));
  if (pids.length !== 1)
    throw new Error(`Expected one process in ${pod.metadata.name}, and found ${pids.length}`);
  return pids[0];
}

/** SIGKILL, as the OOM killer would send it. Deleting a pod, even by force, sends SIGTERM first. */
export async function killContainer(pod): Promise<void> {
  const pid = processOf(pod);
  if (process.getuid() === 0) process.kill(Number(pid), 'SIGKILL');
  else await run('sudo', ['kill', '-KILL', pid]);
}

function cgroupsOf(pid: string): string {
  try {
    return readFileSync(`/proc/${pid}/cgroup`, 'utf8');
  } catch {
    // It has ended since the listing.
    return '';
  }
}
