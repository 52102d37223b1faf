import { openSync, readSync } from 'node:fs';
import { totalmem } from 'node:os';
import { getHeapSpaceStatistics, getHeapStatistics, setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';

const MIB = 2 ** 20;
/** Node's code, stacks and the like, which neither the heap nor the buffers count. */
const RUNTIME_BYTES = 64 * MIB;
const MAX_YOUNG_GENERATION_BYTES = 192 * MIB;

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

let collect: ((options?: object) => void) | undefined;

/** V8 keeps the heap's freed pages, which buffers cannot use, unless it is told to give them back. */
export function collectGarbage(givesPagesBack = false): void {
  if (collect === undefined) {
    setFlagsFromString('--expose-gc');
    collect = runInNewContext('gc') as (options?: object) => void;
  }
  if (givesPagesBack) collect({ type: 'major', execution: 'sync', flavor: 'last-resort' });
  else collect();
}

export interface MemoryReading {
  /** The larger of two shares: heap and buffers of the limit, and long-lived objects of the heap's own limit. */
  held: number;
  /** Resident memory as a share of the limit. It also counts what is free but not yet given back. */
  resident: number;
}

/** Given this thread's heap and buffers, tells those of the whole process. */
export type HeapsTotal = (ownBytes: number) => number;

/** V8 reports its limit with the young generation added, though it is the old one that runs out. */
function oldGenerationLimit(): number {
  const flags = `${process.env.NODE_OPTIONS ?? ''} ${process.execArgv.join(' ')}`;
  const given = [...flags.matchAll(/--max[-_]old[-_]space[-_]size=(\d+)/g)].at(-1)?.[1];
  if (Number(given) > 0) return Number(given) * MIB;
  const limit = getHeapStatistics().heap_size_limit;
  return Math.max(limit - MAX_YOUNG_GENERATION_BYTES, limit / 2);
}

export class MemoryGauge {
  readonly limitBytes: number;
  readonly #oldLimit = oldGenerationLimit();
  readonly #heapsTotal: HeapsTotal;

  /** The limit is the least of `maxBytes`, the container's limit and the machine's memory. */
  constructor(maxBytes = Infinity, heapsTotal: HeapsTotal = (ownBytes) => ownBytes) {
    this.#heapsTotal = heapsTotal;
    this.limitBytes = Math.min(maxBytes, process.constrainedMemory() || Infinity, totalmem());
  }

  read(): MemoryReading {
    const { used_heap_size: heap, external_memory: buffers } = getHeapStatistics();
    let old = 0;
    for (const space of getHeapSpaceStatistics()) {
      if (!space.space_name.startsWith('new_')) old += space.space_used_size;
    }
    return {
      held: Math.max(
        (RUNTIME_BYTES + this.#heapsTotal(heap + buffers)) / this.limitBytes,
        old / this.#oldLimit,
      ),
      resident: residentBytes() / this.limitBytes,
    };
  }

  collectGarbage(givesPagesBack = false): void {
    collectGarbage(givesPagesBack);
    // Other threads must not shed requests for garbage that is gone.
    this.read();
  }
}
