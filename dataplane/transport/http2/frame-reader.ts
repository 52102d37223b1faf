import { BoundedBuffer, NO_BYTES } from '../../memory/bounded-buffer.ts';
import type { Headers } from '../../http/headers.ts';
import { noteWaiting } from '../../memory/backlog.ts';
import { latin1 } from '../latin1.ts';
import { keepable } from '../../memory/shared-reads.ts';
import {
  ConnectionError,
  ERROR,
  FLAG,
  FRAME,
  FRAME_HEADER_BYTES,
  MAX_FRAME_BYTES,
  MAX_STREAM_ID,
  MAX_WINDOW,
  PREFACE,
} from './frames.ts';
import { HpackDecoder } from './hpack/decoder.ts';

/** Gets frames that are well formed in themselves. Any method may throw a `ConnectionError`. */
export interface FrameHandler {
  /** No further frame is wanted. */
  readonly closed: boolean;
  /** `windowBytes` includes the padding. */
  onData(id: number, chunk: Buffer, windowBytes: number, last: boolean): void;
  onHeaders(id: number, block: Headers, last: boolean): void;
  onReset(id: number, code: number): void;
  onSettings(settings: [id: number, value: number][]): void;
  onPing(payload: string, ack: boolean): void;
  onGoAway(lastId: number): void;
  onWindowUpdate(id: number, increment: number): void;
  /** Comes first for each frame that carries no part of a message, and for each CONTINUATION. */
  onOverhead(): void;
}

const PRIORITY_BYTES = 5;
const SETTING_BYTES = 6;
const MAX_SETTINGS = 32;

function demand(condition: boolean, code: number, fault: string): void {
  if (!condition) throw new ConnectionError(code, fault);
}

/** With its header. */
function frameBytes(input: Buffer, start: number): number {
  const length = (input[start]! << 16) | (input[start + 1]! << 8) | input[start + 2]!;
  demand(length <= MAX_FRAME_BYTES, ERROR.frameSize, 'frame too large');
  return FRAME_HEADER_BYTES + length;
}

/** Cuts a peer's bytes into frames, checks the shape of each, and decodes header blocks. */
export class FrameReader {
  readonly #handler: FrameHandler;
  readonly #maxBlockBytes: number;
  readonly #decoder = new HpackDecoder();
  #prefaceLeft: string;
  #sawSettings = false;
  /** A frame that a read ended in: room for its header at first, then for all of it. */
  #partial: Buffer = NO_BYTES;
  #filled = 0;
  /** A header block that waits for a CONTINUATION. */
  #block: { id: number; last: boolean; fragments: BoundedBuffer } | undefined = undefined;

  constructor(handler: FrameHandler, fromClient: boolean, maxBlockBytes: number) {
    this.#handler = handler;
    this.#prefaceLeft = fromClient ? PREFACE : '';
    this.#maxBlockBytes = maxBlockBytes;
  }

  get insideHeaderBlock(): boolean {
    return this.#block !== undefined || (this.#filled > 3 && this.#partial[3] === FRAME.headers);
  }

  get waitingBytes(): number {
    return this.#partial.length + (this.#block?.fragments.capacity ?? 0);
  }

  /** Frees what is unfinished. The reader is then of no more use. */
  abandon(): void {
    this.#block = undefined;
    this.#partial = NO_BYTES;
  }

  /** The chunks of DATA are views of `input`. After a throw the reader is of no more use. */
  read(input: Buffer): void {
    let offset = this.#prefaceLeft === '' ? 0 : this.#readPreface(input);
    while (offset < input.length && !this.#handler.closed) {
      const whole = this.#filled === 0 && input.length - offset >= FRAME_HEADER_BYTES;
      const end = whole ? offset + frameBytes(input, offset) : input.length + 1;
      if (end > input.length) {
        offset += this.#gather(input, offset);
      } else {
        this.#frame(input, offset, end);
        offset = end;
      }
    }
  }

  #readPreface(input: Buffer): number {
    const length = Math.min(input.length, this.#prefaceLeft.length);
    demand(this.#prefaceLeft.startsWith(latin1(input, 0, length)), ERROR.protocol, 'bad preface');
    this.#prefaceLeft = this.#prefaceLeft.slice(length);
    return length;
  }

  #gather(input: Buffer, offset: number): number {
    if (this.#filled === 0) this.#partial = Buffer.allocUnsafe(FRAME_HEADER_BYTES);
    const frame = this.#partial;
    const copied = input.copy(frame, this.#filled, offset);
    this.#filled += copied;
    if (this.#filled < frame.length) return copied;
    const bytes = frameBytes(frame, 0);
    if (bytes > frame.length) {
      this.#partial = Buffer.allocUnsafe(bytes);
      frame.copy(this.#partial);
      noteWaiting(bytes);
    } else {
      this.#partial = NO_BYTES;
      this.#filled = 0;
      this.#frame(frame, 0, bytes);
    }
    return copied;
  }

  #frame(input: Buffer, at: number, end: number): void {
    const type = input[at + 3]!;
    const flags = input[at + 4]!;
    const id = input.readInt32BE(at + 5) & MAX_STREAM_ID;
    let start = at + FRAME_HEADER_BYTES;
    if (!this.#sawSettings)
      demand(type === FRAME.settings && !(flags & FLAG.ack), ERROR.protocol, 'SETTINGS must come first');
    this.#sawSettings = true;
    if (this.#block !== undefined || type === FRAME.continuation) {
      demand(type === FRAME.continuation && id === this.#block?.id, ERROR.protocol, 'broken header block');
      this.#handler.onOverhead();
      return this.#continueBlock(input.subarray(start, end), flags);
    }
    if (type !== FRAME.data && type !== FRAME.headers)
      return this.#control(type, flags, id, input, start, end);

    demand(id !== 0, ERROR.protocol, 'message on stream 0');
    const length = end - start;
    const last = (flags & FLAG.endStream) !== 0;
    const priorityBytes = type === FRAME.headers && flags & FLAG.priority ? PRIORITY_BYTES : 0;
    demand(length >= priorityBytes + (flags & FLAG.padded ? 1 : 0), ERROR.frameSize, 'frame too short');
    if (flags & FLAG.padded) end -= input[start++]!;
    demand(start + priorityBytes <= end, ERROR.protocol, 'too much padding');
    if (type === FRAME.data) {
      if (start === end) this.#handler.onOverhead();
      return this.#handler.onData(id, start === end ? NO_BYTES : input.subarray(start, end), length, last);
    }
    if (priorityBytes > 0) checkPriority(id, input, start);
    start += priorityBytes;
    if (flags & FLAG.endHeaders)
      return this.#handler.onHeaders(id, this.#decoder.decode(input, start, end), last);
    this.#block = { id, last, fragments: new BoundedBuffer(this.#maxBlockBytes) };
    this.#continueBlock(input.subarray(start, end), flags);
  }

  #continueBlock(fragment: Buffer, flags: number): void {
    const { id, last, fragments } = this.#block!;
    demand(fragments.append(keepable(fragment)), ERROR.enhanceYourCalm, 'header block too large');
    if (!(flags & FLAG.endHeaders)) return noteWaiting(fragment.length);
    this.#block = undefined;
    const { bytes } = fragments;
    this.#handler.onHeaders(id, this.#decoder.decode(bytes, 0, bytes.length), last);
  }

  #control(type: number, flags: number, id: number, input: Buffer, start: number, end: number): void {
    const handler = this.#handler;
    const length = end - start;
    const ack = (flags & FLAG.ack) !== 0;
    handler.onOverhead();
    switch (type) {
      case FRAME.windowUpdate:
        checkShape(true, length === 4);
        return handler.onWindowUpdate(id, input.readInt32BE(start) & MAX_WINDOW);
      case FRAME.reset:
        checkShape(id !== 0, length === 4);
        return handler.onReset(id, input.readUInt32BE(start));
      case FRAME.ping:
        checkShape(id === 0, length === 8);
        return handler.onPing(latin1(input, start, end), ack);
      case FRAME.settings:
        checkShape(id === 0, ack ? length === 0 : length % SETTING_BYTES === 0);
        if (!ack) handler.onSettings(readSettings(input, start, end));
        return;
      case FRAME.goAway:
        checkShape(id === 0, length >= 8);
        return handler.onGoAway(input.readInt32BE(start) & MAX_STREAM_ID);
      case FRAME.priority:
        checkShape(id !== 0, length === PRIORITY_BYTES);
        return checkPriority(id, input, start);
      case FRAME.pushPromise:
        throw new ConnectionError(ERROR.protocol, 'push is off');
    }
  }
}

function checkShape(rightStream: boolean, rightLength: boolean): void {
  demand(rightStream, ERROR.protocol, 'frame on the wrong stream');
  demand(rightLength, ERROR.frameSize, 'frame of the wrong length');
}

/** Priorities are otherwise ignored, as RFC 9113 allows. */
function checkPriority(id: number, input: Buffer, start: number): void {
  demand((input.readInt32BE(start) & MAX_STREAM_ID) !== id, ERROR.protocol, 'stream depends on itself');
}

function readSettings(input: Buffer, start: number, end: number): [number, number][] {
  demand(end - start <= MAX_SETTINGS * SETTING_BYTES, ERROR.enhanceYourCalm, 'too many settings');
  const settings: [number, number][] = [];
  for (let at = start; at < end; at += SETTING_BYTES)
    settings.push([input.readUInt16BE(at), input.readUInt32BE(at + 2)]);
  return settings;
}
