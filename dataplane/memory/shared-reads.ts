import type { OnReadOpts, Socket } from 'node:net';
import { backlog } from './backlog.ts';

/** Smaller reads make a large body dearer in system calls. A slow reader can leave one read waiting in memory. */
const READ_BYTES = 512 * 1024;
const MEMORY = Buffer.allocUnsafeSlow(2 * READ_BYTES).buffer;

/**
 * Every connection of one side reads into the same memory, and is done with it before the next read.
 * That spares an allocation, and a trip through the socket's stream, for each read.
 */
export const CLIENT_READS: Buffer = Buffer.from(MEMORY, 0, READ_BYTES);
export const BACKEND_READS: Buffer = Buffer.from(MEMORY, READ_BYTES, READ_BYTES);

const TIGHT_READ_BYTES = 16 * 1024;
const TIGHT_CLIENT_READS = CLIENT_READS.subarray(0, TIGHT_READ_BYTES);
const TIGHT_BACKEND_READS = BACKEND_READS.subarray(0, TIGHT_READ_BYTES);

/** The room for a socket's next read: all of its side's memory, or only the start while much is waiting. */
const nextClientRead = (): Buffer => (backlog.tight ? TIGHT_CLIENT_READS : CLIENT_READS);
export const nextBackendRead = (): Buffer => (backlog.tight ? TIGHT_BACKEND_READS : BACKEND_READS);

/** The chunk, or a copy if the next read would overwrite it. */
export function keepable(chunk: Buffer): Buffer {
  return chunk.buffer === MEMORY ? Buffer.from(chunk) : chunk;
}

export interface ChunkSink {
  readonly borrowsChunks?: boolean;
  write(chunk: Buffer): void;
}

/** Lends the chunk to a sink that borrows, and gives any other one that it may keep. */
export function deliver(chunk: Buffer, sink: ChunkSink): void {
  sink.write(sink.borrowsChunks === true ? chunk : keepable(chunk));
}

/** What `net.Socket` keeps of its `onread` option. */
interface SocketInternals extends Record<symbol, unknown> {
  _handle?: { useUserBuffer?(buffer: Buffer): void } | null;
}

let slots: { buffer: symbol; callback: symbol; next: symbol } | undefined;

function findSlots(socket: Socket): typeof slots {
  const symbols = Object.getOwnPropertySymbols(socket);
  const buffer = symbols.find(({ description }) => description === 'kBuffer');
  const callback = symbols.find(({ description }) => description === 'kBufferCb');
  const next = symbols.find(({ description }) => description === 'kBufferGen');
  return buffer && callback && next && { buffer, callback, next };
}

/**
 * Gives an accepted socket the `onread` option, which Node offers only to sockets that connect. It
 * cannot be taken back. False if this Node is built otherwise: `data` events then go on.
 */
export function readIntoSharedMemory(socket: Socket, callback: OnReadOpts['callback']): boolean {
  const internals = socket as unknown as SocketInternals;
  slots ??= findSlots(socket);
  if (slots === undefined || internals._handle?.useUserBuffer === undefined) return false;
  internals[slots.buffer] = CLIENT_READS;
  internals[slots.callback] = callback;
  internals[slots.next] = nextClientRead;
  internals._handle.useUserBuffer(nextClientRead());
  return true;
}
