import { existsSync, mkdirSync, readFileSync, rmdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Program, ROOT } from '../../e2e/testing/sluice.ts';

const MAIN = join(ROOT, 'dist/cli/main.js');
const MIB = 2 ** 20;
/** What a proxy's pod gives the heap. */
const HEAP_SHARE = 0.6;
const WATCH_MS = 50;

let made = 0;

/** A memory cgroup under our own, so that the caller's limits still hold. Undefined if none can be made. */
function makeCgroup(bytes: number): string | undefined {
  const own = readFileSync('/proc/self/cgroup', 'utf8');
  const v1 = /^\d+:memory:(.*)$/m.exec(own)?.[1];
  const parent = join('/sys/fs/cgroup', v1 ? `memory${v1}` : (/^0::(.*)$/m.exec(own)?.[1] ?? ''));
  const folder = join(parent, `sluice-limits-${process.pid}-${made++}`);
  const [limit, swap] = v1
    ? ['memory.limit_in_bytes', 'memory.swappiness']
    : ['memory.max', 'memory.swap.max'];
  try {
    mkdirSync(folder);
    writeFileSync(join(folder, limit), String(bytes), { flag: 'r+' });
    if (existsSync(join(folder, swap))) writeFileSync(join(folder, swap), '0');
    return folder;
  } catch {
    if (existsSync(folder)) rmdirSync(folder);
    return undefined;
  }
}

export interface Cap {
  bytes: number;
  /** Otherwise `--max-memory`, with a watch on resident memory that kills as the kernel would. */
  byCgroup: boolean;
}

export function chooseCap(mebibytes: number, wantsCgroup: boolean): Cap {
  const bytes = mebibytes * MIB;
  const probe = wantsCgroup ? makeCgroup(bytes) : undefined;
  if (probe !== undefined) rmdirSync(probe);
  return { bytes, byCgroup: probe !== undefined };
}

/** The built `sluice`, alone under a memory cap. */
export class Capped {
  readonly program: Program;
  /** Settles once the process and its cgroup are gone. */
  readonly ended: Promise<number | null>;
  #peakBytes = 0;

  constructor({ bytes, byCgroup }: Cap, args: string[], nodeOptions = '') {
    const env = {
      NODE_OPTIONS: `--max-old-space-size=${Math.floor((bytes * HEAP_SHARE) / MIB)} ${nodeOptions}`,
    };
    const cgroup = byCgroup ? makeCgroup(bytes) : undefined;
    if (byCgroup && cgroup === undefined) throw new Error('a cgroup could not be made');
    const told = ['run', 'proxy'].includes(args[0]!) ? ['--max-memory', `${bytes / MIB}Mi`] : [];
    const enter = ['-c', 'echo $$ > "$0/cgroup.procs" && exec "$@"'];
    this.program = cgroup
      ? new Program('sh', [...enter, cgroup, process.execPath, MAIN, ...args], { env })
      : new Program(process.execPath, [MAIN, ...args, ...told], { env });
    const watch = setInterval(() => {
      // A cgroup is not charged for pages of Node's binary that others have read, and can drop the rest.
      if (this.peakBytes - this.#statusBytes('RssFile') > bytes && !cgroup)
        this.program.child.kill('SIGKILL');
    }, WATCH_MS);
    this.ended = this.program.exited.finally(() => {
      clearInterval(watch);
      if (cgroup) rmdirSync(cgroup);
    });
  }

  kill(): Promise<unknown> {
    this.program.child.kill('SIGKILL');
    return this.ended;
  }

  /** How the process ended, if it has. */
  get death(): string | undefined {
    const { signalCode, exitCode } = this.program.child;
    return signalCode ?? (exitCode === null ? undefined : `exit code ${exitCode}`);
  }

  /** The kernel's record of the peak resident size. It includes the pages of Node's binary. */
  get peakBytes(): number {
    return (this.#peakBytes = Math.max(this.#peakBytes, this.#statusBytes('VmHWM')));
  }

  /** It is running, or waiting for a core to run on. */
  get isBusy(): boolean {
    return /\) R /.test(this.#read('stat'));
  }

  get cpuMs(): number {
    const [user = 0, system = 0] = this.#read('stat')
      .split(') ')
      .at(-1)!
      .split(' ')
      .slice(11, 13)
      .map(Number);
    return (user + system) * 10;
  }

  #statusBytes(field: string): number {
    return 1024 * Number(new RegExp(`^${field}:\\s+(\\d+)`, 'm').exec(this.#read('status'))?.[1] ?? 0);
  }

  #read(file: string): string {
    try {
      return readFileSync(`/proc/${this.program.child.pid}/${file}`, 'utf8');
    } catch {
      return '';
    }
  }
}
