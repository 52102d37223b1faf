import { readdirSync, readFileSync } from 'node:fs';

const microsecondsPerTick = 10_000;

/** User and system time of a process, its threads and its children, in microseconds. */
export function cpuTime(pid: number): number {
  return sumOverTree(pid, (member) => {
    const stat = readFileSync(`/proc/${member}/stat`, 'utf8');
    const fields = stat.slice(stat.lastIndexOf(')') + 2).split(' ');
    return (Number(fields[11]) + Number(fields[12])) * microsecondsPerTick;
  });
}

/** In megabytes of a million bytes. */
export function residentMemory(pid: number): number {
  return sumOverTree(pid, (member) => (Number.parseInt(statusField(member, 'VmRSS')) * 1024) / 1e6);
}

/** The cores that this process may run on. */
export function allowedCores(): number[] {
  return statusField(process.pid, 'Cpus_allowed_list')
    .split(',')
    .flatMap((range) => {
      const [first, last = first] = range.split('-').map(Number) as [number, number?];
      return Array.from({ length: last - first + 1 }, (_, offset) => first + offset);
    });
}

function statusField(pid: number, name: string): string {
  return new RegExp(`^${name}:\\s*(.*)$`, 'm').exec(readFileSync(`/proc/${pid}/status`, 'utf8'))![1]!;
}

/** A process and all its descendants. */
export function processTree(pid: number): number[] {
  const children = readdirSync(`/proc/${pid}/task`).flatMap(
    (thread) => readFileSync(`/proc/${pid}/task/${thread}/children`, 'utf8').match(/\d+/g) ?? [],
  );
  return [pid, ...children.flatMap((child) => processTree(Number(child)))];
}

function sumOverTree(pid: number, measure: (pid: number) => number): number {
  return processTree(pid).reduce((sum, member) => sum + measure(member), 0);
}
