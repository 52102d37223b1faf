import { UNKNOWN_LENGTH } from '../../http/request-body.ts';
import { ProblemError } from '../../http/problems.ts';
import { type Headers, TOKEN } from '../../http/headers.ts';
import { type ChunkSink, deliver } from '../../memory/shared-reads.ts';
import { parseFields } from './head-parser.ts';
import { latin1 } from '../latin1.ts';
import { repairTrailers } from './reply-repair.ts';
import { SectionReader } from './section-reader.ts';

const MAX_CHUNK_LINE_BYTES = 4096;
const MAX_TRAILER_BYTES = 64 * 1024;
const LF = 0x0a;
const CR = 0x0d;

const QUOTED = /"(?:[\t !#-[\]-~\x80-\xff]|\\[\t -~\x80-\xff])*"/.source;
const EXTENSION = `[ \\t]*;[ \\t]*${TOKEN}(?:[ \\t]*=[ \\t]*(?:${TOKEN}|${QUOTED}))?`;
const CHUNK_LINE = new RegExp(`^[\\da-fA-F]{1,16}(?:${EXTENSION})*\\r\\n$`);
/** Padding, a bare LF, or an extension of any text. */
const LOOSE_CHUNK_LINE = /^[\da-f]+[ \t]*(?:;[\t -~\x80-\xff]*)?\r?\n$/i;

type State = 'done' | 'sized' | 'untilClose' | 'chunkLine' | 'chunk' | 'chunkCr' | 'chunkLf' | 'trailers';

/** Takes the framing off one body after another. */
export class BodyDecoder {
  trailers: Headers | undefined = undefined;
  /** Of a sized body, or of the current chunk. */
  remaining = 0;
  /** A lenient decoder has read past a fault of syntax. It stays set. */
  irregular = false;
  readonly #lenient: boolean;
  #state: State = 'done';
  #chunkLine = '';
  #trailerReader: SectionReader | undefined = undefined;

  /** Only a backend's reply is read leniently. */
  constructor(lenient = false) {
    this.#lenient = lenient;
  }

  get done(): boolean {
    return this.#state === 'done';
  }

  get endsAtClose(): boolean {
    return this.#state === 'untilClose';
  }

  begin(length: number, chunked: boolean): void {
    this.trailers = undefined;
    this.remaining = Math.max(length, 0);
    if (chunked) this.#state = 'chunkLine';
    else if (length === UNKNOWN_LENGTH) this.#state = 'untilClose';
    else this.#state = length === 0 ? 'done' : 'sized';
  }

  /** Gives the offset after the bytes that belong to this body. */
  decode(buffer: Buffer, start: number, end: number, sink: ChunkSink): number {
    let offset = start;
    while (offset < end) {
      switch (this.#state) {
        case 'done':
          return offset;
        case 'untilClose':
          deliver(buffer.subarray(offset, end), sink);
          return end;
        case 'sized':
        case 'chunk': {
          const stop = Math.min(end, offset + this.remaining);
          this.remaining -= stop - offset;
          if (this.remaining === 0) this.#state = this.#state === 'sized' ? 'done' : 'chunkCr';
          deliver(buffer.subarray(offset, stop), sink);
          offset = stop;
          break;
        }
        case 'chunkCr':
        case 'chunkLf': {
          const wantsCr = this.#state === 'chunkCr';
          const byte = buffer[offset++];
          if (byte !== (wantsCr ? CR : LF)) this.#tolerate(byte === LF, 'A chunk must end with CRLF.');
          this.#state = byte === CR ? 'chunkLf' : 'chunkLine';
          break;
        }
        case 'chunkLine':
          offset = this.#readChunkLine(buffer, offset, end);
          break;
        case 'trailers':
          offset = this.#readTrailers(buffer, offset, end);
      }
    }
    return offset;
  }

  get waitingBytes(): number {
    return this.#trailerReader?.waitingBytes ?? 0;
  }

  #tolerate(isClear: boolean, fault: string): void {
    if (!this.#lenient || !isClear) throw new ProblemError(fault);
    this.irregular = true;
  }

  #readChunkLine(buffer: Buffer, start: number, end: number): number {
    let stop = start;
    let complete = false;
    while (stop < end && !complete) complete = buffer[stop++] === LF;
    const line = this.#chunkLine + latin1(buffer, start, stop);
    if (line.length > MAX_CHUNK_LINE_BYTES) throw new ProblemError('A chunk size line is too long.');
    this.#chunkLine = complete ? '' : line;
    if (!complete) return stop;

    const size = Number.parseInt(line, 16);
    if (!CHUNK_LINE.test(line) || !Number.isSafeInteger(size))
      this.#tolerate(
        Number.isSafeInteger(size) && LOOSE_CHUNK_LINE.test(line),
        'A chunk size line is malformed.',
      );
    this.remaining = size;
    this.#state = size === 0 ? 'trailers' : 'chunk';
    return stop;
  }

  #readTrailers(buffer: Buffer, start: number, end: number): number {
    const reader = (this.#trailerReader ??= new SectionReader('trailers', this.#lenient));
    const offset = reader.read(buffer, start, end, MAX_TRAILER_BYTES);
    const text = reader.take();
    if (text === undefined) return offset;
    this.irregular ||= reader.irregular;
    if (text.length > 2) this.trailers = this.#parseTrailers(text, reader.irregular);
    this.#state = 'done';
    return offset;
  }

  #parseTrailers(text: string, irregular: boolean): Headers {
    try {
      if (!irregular) return parseFields(text, 0).headers;
    } catch (error) {
      if (!this.#lenient) throw error;
    }
    this.irregular = true;
    return parseFields(repairTrailers(text), 0).headers;
  }
}
