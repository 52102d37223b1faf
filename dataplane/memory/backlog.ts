import type { Socket } from 'node:net';
import { allWatched } from './idle-sweep.ts';

const SHARE_OF_MEMORY = 1 / 4;
/** The bytes are counted again each time that this share of the budget has been noted. */
const RECOUNT_SHARE = 1 / 16;
const TIGHT_SHARE = 1 / 8;
/** Closing goes on down to here, so that the next count does not have to close more at once. */
const RELIEVED_SHARE = 3 / 4;
const RECOUNT_WHILE_TIGHT_MS = 1000;

/** A smaller head weighs less than the rest of its request, and is no part of the backlog. */
const LARGE_HEAD_BYTES = 4096;

/** A connection or stream that keeps bytes for a peer that is slow to take them, or to send the rest. */
export interface Backlogged {
  readonly waitingBytes: number;
  /** Ends it, so that those bytes are freed. */
  evict(): void;
}

/** The count misses garbage, and what OpenSSL holds for a connection, so the process's memory has a say. */
export interface MemoryWatch {
  /** True each time that resident memory has come a step closer to the limit. */
  isClosingIn(): boolean;
  /** What evicted connections held is garbage by now, and can be much. */
  tidy(): void;
}

/**
 * Each connection's backlog is bounded, but thousands of them are not, and refusing new requests does
 * nothing about those already admitted. So their sum has a budget. It is found by a walk over the
 * connections when enough has been added, which spares each of them from accounting for what it frees.
 */
export const backlog = {
  /** For this thread. */
  maxBytes: Infinity,
  /** Much is waiting, so reads should be small. */
  tight: false,
  evictions: 0,
  memory: undefined as MemoryWatch | undefined,
};

/** Sizes this thread's part of the budget. */
export function fitBacklog(memoryBytes: number, threads: number): void {
  backlog.maxBytes = (memoryBytes * SHARE_OF_MEMORY) / threads;
}

let notedBytes = 0;
let timer: NodeJS.Timeout | undefined;

/** Says that up to `bytes` more are waiting. A timer would be too late: one turn can read from every socket. */
export function noteWaiting(bytes: number): void {
  notedBytes += bytes;
  if (notedBytes < backlog.maxBytes * RECOUNT_SHARE) return;
  notedBytes = 0;
  // Runs once the present read has been dealt with, and before the next socket's.
  process.nextTick(recount);
}

/** Gives what a request's head adds to the backlog while that request lasts. */
export function noteHead(bytes: number): number {
  if (bytes < LARGE_HEAD_BYTES) return 0;
  noteWaiting(bytes);
  return bytes;
}

function recount(): void {
  const holders: { holder: Backlogged; bytes: number }[] = [];
  let total = 0;
  for (const holder of allWatched() as Iterable<Partial<Backlogged>>) {
    const bytes = holder.waitingBytes ?? 0;
    if (bytes === 0) continue;
    holders.push({ holder: holder as Backlogged, bytes });
    total += bytes;
  }
  backlog.tight = total > backlog.maxBytes * TIGHT_SHARE;
  clearTimeout(timer);
  if (backlog.tight) timer = setTimeout(recount, RECOUNT_WHILE_TIGHT_MS).unref();
  const closingIn = backlog.memory?.isClosingIn() === true;
  // With little waiting, what grows is the garbage of refused requests.
  if (closingIn && !backlog.tight) return backlog.memory?.tidy();
  if (total <= backlog.maxBytes && !closingIn) return;
  const relievedBytes = Math.min(total, backlog.maxBytes) * RELIEVED_SHARE;

  // A connection that still moves has been making small reads, so the largest are those that have stalled.
  for (const { holder, bytes } of holders.toSorted((a, b) => b.bytes - a.bytes)) {
    holder.evict();
    backlog.evictions++;
    total -= bytes;
    if (total <= relievedBytes) break;
  }
  holders.length = 0;
  backlog.memory?.tidy();
}

/** More than this in one queue can only be a body that was held whole, which has its own budget. */
export const MAX_COUNTED_BYTES = 2 ** 20;

/** What a socket's streams hold. */
export function queuedBytes(socket: Socket): number {
  // A write to a TLS socket is held both plain and encrypted.
  const copies = 'encrypted' in socket ? 2 : 1;
  return copies * Math.min(socket.writableLength, MAX_COUNTED_BYTES) + socket.readableLength;
}

/** A destroyed socket keeps its queue until the write in progress is cancelled, at the end of the turn. */
export function dropQueued(socket: Socket): void {
  const { writableBuffer = [] } = socket as { writableBuffer?: { chunk: Buffer | string }[] };
  for (const write of writableBuffer) write.chunk = '';
}
