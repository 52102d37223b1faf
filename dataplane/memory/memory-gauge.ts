import { totalmem } from 'node:os';
import { getHeapSpaceStatistics, getHeapStatistics } from 'node:v8';
import { collectGarbage } from './collect-garbage.ts';
import { residentBytes } from './resident-memory.ts';

const MIB = 2 ** 20;
/** Node's code, stacks and the like, which neither the heap nor the buffers count. */
const RUNTIME_BYTES = 64 * MIB;
const MAX_YOUNG_GENERATION_BYTES = 192 * MIB;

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
