import { writeSync, writevSync } from 'node:fs';
import { Socket } from 'node:net';
import { backlog, noteWaiting } from '../memory/backlog.ts';
import { keepable } from '../memory/shared-reads.ts';

/** Up to this size, copying a piece beside its neighbours is cheaper than a write of its own. */
export const MAX_GATHERED_BYTES = 16 * 1024;

/** Holds what all sockets have gathered during this turn of the event loop. */
export const OUTPUT: Buffer = Buffer.allocUnsafeSlow(4 * MAX_GATHERED_BYTES);
let used = 0;
const waiting: SocketOutput[] = [];
let scheduled = false;

const NO_DESCRIPTOR = -1;
const LEAD_BYTES = 4096;

/** A plain TCP socket's, so that bytes can skip its stream. Any other kind must see what is written. */
function descriptorOf(socket: Socket): number {
  if (Object.getPrototypeOf(socket) !== Socket.prototype) return NO_DESCRIPTOR;
  return (socket as { _handle?: { fd?: number } | null })._handle?.fd ?? NO_DESCRIPTOR;
}

/**
 * Gathers one connected socket's bytes. Unless flushed sooner, all sockets' bytes leave together once the
 * event loop has read all that it can: each write would otherwise wake its reader, and make the
 * processor switch between the kernel's code and ours.
 */
export class SocketOutput {
  readonly #socket: Socket;
  readonly #descriptor: number;
  #start = 0;
  #end = 0;
  #isWaiting = false;

  constructor(socket: Socket) {
    this.#socket = socket;
    this.#descriptor = descriptorOf(socket);
  }

  get gatheredBytes(): number {
    return this.#end - this.#start;
  }

  /** Gives the offset in `OUTPUT` of room for at most `MAX_GATHERED_BYTES`. `commit` must come next. */
  reserve(bytes: number): number {
    const mustMove = this.#end === used ? 0 : this.gatheredBytes;
    if (used + mustMove + bytes > OUTPUT.length) SocketOutput.#flushAll();
    if (this.#end !== used) this.#moveToEnd();
    if (!this.#isWaiting) this.#wait();
    return used;
  }

  commit(end: number): void {
    this.#end = used = end;
  }

  /** Writes what is gathered and then the pieces, which may be views of shared read memory. */
  writeThrough(pieces: Buffer[]): void {
    if (this.gatheredBytes > 0) pieces.unshift(OUTPUT.subarray(this.#start, this.#end));
    this.#forget();
    const socket = this.#socket;
    if (!socket.writable) return;
    let written = 0;
    try {
      if (this.#isDirect()) written = writevSync(this.#descriptor, pieces);
    } catch {
      // The stream waits for room, or meets the same error and reports it.
    }
    if (backlog.tight) written = this.#writeLead(pieces, written);
    socket.cork();
    for (const piece of pieces) {
      if (written < piece.length) {
        const rest = piece.subarray(Math.max(written, 0));
        socket.write(rest.buffer === OUTPUT.buffer ? Buffer.from(rest) : keepable(rest));
        noteWaiting(rest.length);
      }
      written -= piece.length;
    }
    socket.uncork();
  }

  flush(): void {
    let start = this.#start;
    const end = this.#end;
    if (start === end) return;
    this.#forget();
    if (!this.#socket.writable) return;
    try {
      if (this.#isDirect()) start += writeSync(this.#descriptor, OUTPUT, start, end - start);
    } catch {
      // As in `writeThrough`.
    }
    if (start === end) return;
    this.#socket.write(OUTPUT.toString('latin1', start, end), 'latin1');
    noteWaiting(end - start);
  }

  /**
   * The write in progress keeps its memory until the turn ends, even if the socket is destroyed, and one
   * turn can evict a thousand sockets. So a short lead goes first, and the rest waits in the stream.
   */
  #writeLead(pieces: Buffer[], written: number): number {
    let offset = written;
    for (const piece of pieces) {
      if (offset < piece.length) {
        const lead = piece.toString('latin1', offset, offset + LEAD_BYTES);
        this.#socket.write(lead, 'latin1');
        return written + lead.length;
      }
      offset -= piece.length;
    }
    return written;
  }

  /** Only for a socket that is writable: a closed one's descriptor may be another's by now. */
  #isDirect(): boolean {
    return this.#descriptor >= 0 && this.#socket.writableLength === 0;
  }

  #forget(): void {
    if (this.#end === used) used = this.#start;
    this.#start = this.#end;
  }

  #moveToEnd(): void {
    const length = this.gatheredBytes;
    if (length > 0) OUTPUT.copyWithin(used, this.#start, this.#end);
    this.#start = used;
    this.commit(used + length);
  }

  #wait(): void {
    this.#isWaiting = true;
    waiting.push(this);
    if (!scheduled) setImmediate(SocketOutput.#endTurn);
    scheduled = true;
  }

  static #endTurn(): void {
    scheduled = false;
    SocketOutput.#flushAll();
  }

  static #flushAll(): void {
    for (const output of waiting) {
      output.#isWaiting = false;
      output.flush();
    }
    waiting.length = 0;
    used = 0;
  }
}
