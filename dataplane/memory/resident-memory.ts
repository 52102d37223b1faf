import { openSync, readSync } from 'node:fs';

/** For the code that is in use, and for the kernel's own records of the process, which a cgroup is charged for. */
const COUNTED_FILE_BYTES = 32 * 2 ** 20;
const STATUS = Buffer.allocUnsafeSlow(4096);

/** Kept open, as a crowd may leave no descriptor to open it with. */
const statusFile = openStatus();

function openStatus(): number | undefined {
  try {
    return openSync('/proc/self/status', 'r');
  } catch {
    return undefined;
  }
}

/** Most pages of Node's binary were read once, and the kernel drops those before it ends a process. */
export function residentBytesIn(status: string): number | undefined {
  const all = /^VmRSS:\s+(\d+) kB/m.exec(status)?.[1];
  if (all === undefined) return undefined;
  const fileBytes = 1024 * Number(/^RssFile:\s+(\d+) kB/m.exec(status)?.[1] ?? 0);
  return 1024 * Number(all) - Math.max(0, fileBytes - COUNTED_FILE_BYTES);
}

/** The process's resident memory, as far as it counts against a limit. */
export function residentBytes(): number {
  const length = statusFile === undefined ? 0 : readSync(statusFile, STATUS, 0, STATUS.length, 0);
  return residentBytesIn(STATUS.toString('latin1', 0, length)) ?? process.memoryUsage.rss();
}
