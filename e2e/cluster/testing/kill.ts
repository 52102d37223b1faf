import { readdirSync, readFileSync } from 'node:fs';
import { run } from '../../../hack/tools/process.ts';

/**
 * SIGKILL for a pod's process, as the OOM killer would send it. Deleting a pod, even by force,
 * sends SIGTERM first. The node runs on this kernel, where the container's ID names its cgroup.
 */
export async function killContainer(pod): Promise<void> {
  const [, id] = /:\/\/([0-9a-f]{64})$/.exec(pod.status.containerStatuses[0].containerID);
  const pids = readdirSync('/proc').filter((pid) => /^\d+$/.test(pid) && cgroupsOf(pid).includes(id));
  if (pids.length !== 1)
    throw new Error(`Expected one process in ${pod.metadata.name}, and found ${pids.length}`);
  if (process.getuid() === 0) process.kill(Number(pids[0]), 'SIGKILL');
  else await run('sudo', ['kill', '-KILL', pids[0]]);
}

function cgroupsOf(pid: string): string {
  try {
    return readFileSync(`/proc/${pid}/cgroup`, 'utf8');
  } catch {
    // It has ended since the listing.
    return '';
  }
}
