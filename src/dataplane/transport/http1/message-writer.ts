import type { Socket } from 'node:net';
import type { Headers } from '../../headers.ts';
import { isHopField, sendableValue } from '../fields.ts';
import { latin1 } from './latin1.ts';

/** Up to this size, copying a chunk beside the head is cheaper than a vectored write. */
const INLINE_BYTES = 4096;

/** A finished message larger than this is written at once, so that what waits for the batch stays small. */
const MAX_BATCHED_BYTES = 16 * 1024;

/**
 * Finished messages leave together, once the event loop has read all that it can. Each write would
 * otherwise wake its reader, and make the processor switch between the kernel's code and ours.
 */
const batch: MessageWriter[] = [];

function writeBatch(): void {
  for (const writer of batch.splice(0)) writer.flush();
}

/** Framing is the transport's alone, so such fields are left out whoever added them. */
export function fieldLines(headers: Headers): string {
  let lines = '';
  for (let i = 0; i < headers.length; i += 2) {
    const name = headers[i]!;
    if (!isHopField(name)) lines += `${name}: ${sendableValue(headers[i + 1]!)}\r\n`;
  }
  return lines;
}

/** Frames one message after another. Nothing reaches the socket before `flush` or `end`. */
export class MessageWriter {
  readonly #socket: Socket;
  #text = '';
  #chunked = false;
  #corked = false;

  constructor(socket: Socket) {
    this.#socket = socket;
  }

  /** All that was given has reached the kernel. */
  get isEmpty(): boolean {
    return this.#text === '' && this.#socket.writableLength === 0;
  }

  head(text: string, chunked: boolean): void {
    this.#text += text;
    this.#chunked = chunked;
  }

  write(chunk: Buffer): void {
    if (this.#chunked) this.#text += `${chunk.length.toString(16)}\r\n`;
    if (chunk.length <= INLINE_BYTES) {
      this.#text += latin1(chunk, 0, chunk.length);
    } else {
      if (!this.#corked) this.#socket.cork();
      this.#corked = true;
      this.#writeText();
      this.#socket.write(chunk);
    }
    if (this.#chunked) this.#text += '\r\n';
  }

  /** False if the socket is backed up, until its `drain` event. */
  flush(): boolean {
    this.#writeText();
    if (this.#corked) this.#socket.uncork();
    this.#corked = false;
    return !this.#socket.writableNeedDrain;
  }

  /** Only a chunked message can carry trailers. Call `flush` before closing the socket or giving it up. */
  end(trailers: Headers | undefined): void {
    if (this.#chunked)
      this.#text += trailers === undefined ? '0\r\n\r\n' : `0\r\n${fieldLines(trailers)}\r\n`;
    if (this.#corked || this.#text.length > MAX_BATCHED_BYTES) this.flush();
    else if (batch.push(this) === 1) setImmediate(writeBatch);
  }

  #writeText(): void {
    if (this.#text === '') return;
    if (this.#socket.writable) this.#socket.write(this.#text, 'latin1');
    this.#text = '';
  }
}
