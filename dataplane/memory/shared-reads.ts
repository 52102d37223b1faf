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

type OnRead = OnReadOpts['callback'];

/** Tests set this, so that a chunk that is wrongly kept is spoilt at once, not only under load. */
const OVERWRITES_READS = process.env.SLUICE_TEST_OVERWRITE_READS === '1';

function checked(memory: Buffer, onRead: OnRead): OnRead {
  if (!OVERWRITES_READS) return onRead;
  return (length, buffer) => {
    const goesOn = onRead(length, buffer);
    memory.fill('#', 0, length);
    return goesOn;
  };
}

/** The `onread` option of a socket that reads into `BACKEND_READS`. */
export function backendReads(onRead: OnRead): OnReadOpts {
  return { buffer: nextBackendRead, callback: checked(BACKEND_READS, onRead) };
}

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
export function readIntoSharedMemory(socket: Socket, onRead: OnRead): boolean {
  const internals = socket as unknown as SocketInternals;
  slots ??= findSlots(socket);
  if (slots === undefined || internals._handle?.useUserBuffer === undefined) return false;
  internals[slots.buffer] = CLIENT_READS;
  internals[slots.callback] = checked(CLIENT_READS, onRead);
  internals[slots.next] = nextClientRead;
  internals._handle.useUserBuffer(nextClientRead());
  return true;
}
