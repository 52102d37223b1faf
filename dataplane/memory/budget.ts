import { BoundedBuffer } from './bounded-buffer.ts';
import { noteWaiting } from './backlog.ts';

const MOST_BYTES = 128 * 1024 * 1024;
// A buffer can be twice its contents, and a parsed body is larger still.
const SHARE_OF_MEMORY = 1 / 8;

/** The bytes of all the bodies that this process holds whole. */
export const bodyBudget = {
  maxBytes: Math.min(MOST_BYTES, (process.constrainedMemory() || Infinity) * SHARE_OF_MEMORY),
  /** By this thread. */
  usedBytes: 0,
  /** With several workers: one number, which is their total. */
  shared: undefined as Int32Array | undefined,
};

/** For a limit that the container does not set, such as `--max-memory`. */
export function fitBodyBudget(memoryBytes: number): void {
  bodyBudget.maxBytes = Math.min(bodyBudget.maxBytes, memoryBytes * SHARE_OF_MEMORY);
}

export const BUFFERS_FULL = {
  status: 503,
  code: 'buffers_full',
  detail: 'The gateway is holding too many bodies at once. Try again shortly.',
};

export function hasRoomFor(bytes: number): boolean {
  const { maxBytes, usedBytes, shared } = bodyBudget;
  return (shared === undefined ? usedBytes : Atomics.load(shared, 0)) + bytes <= maxBytes;
}

/** The look and the claim are one step, or another worker could take the same room in between. */
function takeShared(shared: Int32Array, bytes: number): boolean {
  for (;;) {
    const used = Atomics.load(shared, 0);
    if (used + bytes > bodyBudget.maxBytes) return false;
    if (Atomics.compareExchange(shared, 0, used, used + bytes) === used) return true;
  }
}

function take(bytes: number): boolean {
  const { shared } = bodyBudget;
  const taken = shared === undefined ? hasRoomFor(bytes) : takeShared(shared, bytes);
  if (taken) bodyBudget.usedBytes += bytes;
  return taken;
}

function giveBack(bytes: number): void {
  bodyBudget.usedBytes -= bytes;
  if (bodyBudget.shared !== undefined) Atomics.sub(bodyBudget.shared, 0, bytes);
}

/** What holds memory for a while, such as a request. */
interface Owner {
  onFinish(callback: () => void): void;
}

/** A share of the budget. It is given back when its owner finishes, however that happens. */
export class Reservation {
  #bytes = 0;
  #open = true;

  /** With no owner, the caller must release it. */
  constructor(owner?: Owner) {
    owner?.onFinish(() => this.release());
  }

  /** False, with nothing taken, if there is no room or the share has been released. */
  grow(bytes: number): boolean {
    if (!this.#open || !take(bytes)) return false;
    this.#bytes += bytes;
    return true;
  }

  release(): void {
    giveBack(this.#bytes);
    this.#bytes = 0;
    this.#open = false;
  }
}

export type Overflow = 'too_large' | 'buffers_full';

/** Gathers a body under its own limit and the budget. Only bytes that have come count, not promised ones. */
export class HeldBuffer {
  readonly #buffer: BoundedBuffer;
  readonly #reservation: Reservation;
  #roomBytes: number;

  constructor(owner: Owner, maxBytes: number) {
    this.#buffer = new BoundedBuffer(maxBytes);
    this.#reservation = new Reservation(owner);
    this.#roomBytes = maxBytes;
  }

  get bytes(): Buffer {
    return this.#buffer.bytes;
  }

  /** Gives the reason if the chunk was not added. */
  append(chunk: Buffer): Overflow | undefined {
    if (chunk.length > this.#roomBytes) return 'too_large';
    if (!this.#reservation.grow(chunk.length)) return 'buffers_full';
    this.#roomBytes -= chunk.length;
    this.#buffer.append(chunk);
    // Not part of the backlog, but its count also collects what refused bodies leave within one turn.
    noteWaiting(chunk.length);
    return undefined;
  }

  /** For bytes that are dropped before the owner finishes. */
  release(): void {
    this.#reservation.release();
  }
}
