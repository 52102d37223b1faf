import type { OtherThreads } from '../../memory/overload.ts';

const PORTS = 65_536;
/** A thread's stack, compiled code and bindings, which its heap does not count. */
const THREAD_BYTES = 12 * 2 ** 20;

/** Plain counts that every thread can reach. Each change is one atomic operation, so there is no lock. */
export interface SharedMemory {
  /** Client connections, by TCP port. */
  connections: Int32Array;
  /** One number: the bytes of the bodies that are held whole. */
  bodyBytes: Int32Array;
  /** Each thread's heap and buffers, in KiB. */
  heaps: Int32Array;
  /** One number: 1 while the coordinator is short of memory. */
  shortage: Int32Array;
}

function sharedCounts(length: number): Int32Array {
  return new Int32Array(new SharedArrayBuffer(length * Int32Array.BYTES_PER_ELEMENT));
}

export function createSharedMemory(workers: number): SharedMemory {
  return {
    connections: sharedCounts(PORTS),
    bodyBytes: sharedCounts(1),
    heaps: sharedCounts(workers + 1),
    shortage: sharedCounts(1),
  };
}

/** Gives the function that publishes this thread's bytes, and adds what the others last published. */
export function heapsTotalFor({ heaps }: SharedMemory, thread: number): (ownBytes: number) => number {
  return (ownBytes) => {
    Atomics.store(heaps, thread, Math.ceil(ownBytes / 1024));
    let total = (heaps.length - 1) * THREAD_BYTES;
    for (let each = 0; each < heaps.length; each++) total += Atomics.load(heaps, each) * 1024;
    return total;
  };
}

/** The coordinator's heap has its own limit, and the workers' requests fill it with counters and nonces. */
export function otherThreadsFor(memory: SharedMemory, thread: number): OtherThreads {
  return {
    heapsTotal: heapsTotalFor(memory, thread),
    mustShed(isShort) {
      if (thread === 0) Atomics.store(memory.shortage, 0, Number(isShort));
      return isShort || Atomics.load(memory.shortage, 0) === 1;
    },
  };
}
