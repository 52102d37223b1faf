import type { Socket } from 'node:net';
import { NO_BYTES } from '../../memory/bounded-buffer.ts';
import { noteWaiting } from '../../memory/backlog.ts';
import { CLIENT_READS, keepable, readIntoSharedMemory } from '../../memory/shared-reads.ts';

/** Reading stops while this much waits behind the request in progress. */
const READ_AHEAD_BYTES = 16 * 1024;

export interface InputReader {
  /** A request has been read, so nothing else listens for the socket's first bytes. */
  readonly isSettled: boolean;
  /** Takes what it can of the input, by moving its `offset`. */
  received(): void;
}

/** What a client has sent and is yet to be parsed: `bytes`, from `offset` to `end`. */
export class ClientInput {
  bytes: Buffer = NO_BYTES;
  offset = 0;
  end = 0;
  readonly #socket: Socket;
  readonly #reader: InputReader;
  #paused = false;
  #shared = false;
  #surrendered = false;

  constructor(socket: Socket, reader: InputReader) {
    this.#socket = socket;
    this.#reader = reader;
    socket.on('data', this.#onData);
  }

  get unreadBytes(): number {
    return this.end - this.offset;
  }

  /** Unread bytes keep the whole of their read in memory. */
  get waitingBytes(): number {
    return this.unreadBytes > 0 ? this.end : 0;
  }

  /** Stops reading if too much is unread or the body's reader is backed up, and otherwise resumes. */
  pace(backedUp: boolean): void {
    const unread = this.unreadBytes;
    if (unread <= 0) this.#hold(NO_BYTES);
    const paused = backedUp || unread >= READ_AHEAD_BYTES;
    if (paused === this.#paused) return;
    this.#paused = paused;
    if (paused) this.#socket.pause();
    else this.#socket.resume();
  }

  discard(): void {
    this.offset = this.end;
    this.pace(false);
  }

  /** Leaves the socket paused, with what is unread put back. */
  surrender(): void {
    const socket = this.#socket;
    this.#surrendered = true;
    socket.pause().off('data', this.#onData);
    if (this.unreadBytes > 0 && !socket.readableEnded) socket.unshift(keepable(this.#unread()));
    this.#hold(NO_BYTES);
  }

  readonly #onData = (chunk: Buffer): void => {
    // The stream must hold nothing more, or later bytes would overtake it.
    if (!this.#shared && this.#reader.isSettled && this.#socket.readableLength === 0)
      this.#shared = readIntoSharedMemory(this.#socket, (length) => this.#onRead(length));
    this.#receive(chunk, chunk.length);
  };

  /** False stops the reading. */
  #onRead(length: number): boolean {
    if (this.#surrendered) return this.#socket.push(Buffer.from(CLIENT_READS.subarray(0, length)));
    this.#receive(CLIENT_READS, length);
    if (this.bytes === CLIENT_READS) this.#hold(this.unreadBytes > 0 ? keepable(this.#unread()) : NO_BYTES);
    return !this.#paused;
  }

  #receive(bytes: Buffer, length: number): void {
    if (this.unreadBytes > 0) this.#hold(Buffer.concat([this.#unread(), bytes.subarray(0, length)]));
    else this.#hold(bytes, length);
    this.#reader.received();
    if (this.offset < this.end) noteWaiting(length);
  }

  #unread(): Buffer {
    return this.bytes.subarray(this.offset, this.end);
  }

  #hold(bytes: Buffer, end = bytes.length): void {
    this.bytes = bytes;
    this.offset = 0;
    this.end = end;
  }
}
