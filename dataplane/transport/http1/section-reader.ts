import { ProblemError, PROBLEMS } from '../../http/problems.ts';
import { noteWaiting } from '../../memory/backlog.ts';
import { latin1 } from '../latin1.ts';

const TAB = 0x09;
const LF = 0x0a;
const CR = 0x0d;
const SPACE = 0x20;
const DELETE = 0x7f;

function isText(byte: number): boolean {
  return byte >= SPACE && byte !== DELETE;
}

/**
 * Collects lines up to an empty one: a head or a trailer section. Each byte is checked here, once, so
 * the text holds no control character but tabs and the CRLF that ends each line, unless it is `irregular`.
 */
export class SectionReader {
  /** A lenient reader has let a bare LF, a repeated CR or a control character through. It stays set. */
  irregular = false;
  #partial = '';
  #complete: string | undefined = undefined;
  #afterCr = false;
  #lineIsEmpty = true;

  readonly #opensWithTarget: boolean;
  readonly #lenient: boolean;

  constructor(section: 'head' | 'trailers' = 'head', lenient = false) {
    this.#lenient = lenient;
    this.#opensWithTarget = section === 'head';
  }

  get started(): boolean {
    return this.#partial !== '';
  }

  get waitingBytes(): number {
    return this.#partial.length;
  }

  /** Gives the offset after the bytes that it used. It keeps no reference to the buffer. */
  read(buffer: Buffer, start: number, end: number, maxBytes: number): number {
    const stop = Math.min(end, start + Math.max(0, maxBytes - this.#partial.length));
    let afterCr = this.#afterCr;
    let lineIsEmpty = this.#lineIsEmpty;
    for (let i = start; i < stop; i++) {
      const byte = buffer[i]!;
      if (afterCr) {
        if (byte !== LF) {
          if (!this.#lenient || byte !== CR || lineIsEmpty)
            throw new ProblemError('A carriage return must be followed by a line feed.');
          this.irregular = true;
          continue;
        }
        if (lineIsEmpty) return this.#close(buffer, start, i + 1);
        afterCr = false;
        lineIsEmpty = true;
      } else if (isText(byte) || byte === TAB) {
        lineIsEmpty = false;
        while (i + 1 < stop && isText(buffer[i + 1]!)) i++;
      } else if (byte === CR) afterCr = true;
      else if (this.#lenient) {
        this.irregular = true;
        if (byte === LF && lineIsEmpty) return this.#close(buffer, start, i + 1);
        lineIsEmpty = byte === LF;
      } else
        throw new ProblemError(byte === LF ? 'Lines must end with CRLF.' : 'A control character was sent.');
    }
    this.#partial += latin1(buffer, start, stop);
    this.#afterCr = afterCr;
    this.#lineIsEmpty = lineIsEmpty;
    noteWaiting(stop - start);
    if (stop === end) return end;
    throw new ProblemError(
      !this.#opensWithTarget || this.#partial.includes('\n')
        ? PROBLEMS.headTooLarge(maxBytes, 'bytes')
        : PROBLEMS.targetTooLong(maxBytes),
    );
  }

  /** The section with its closing empty line, once `read` has reached it. */
  take(): string | undefined {
    const text = this.#complete;
    this.#complete = undefined;
    return text;
  }

  #close(buffer: Buffer, start: number, end: number): number {
    this.#complete = this.#partial + latin1(buffer, start, end);
    this.#partial = '';
    this.#afterCr = false;
    this.#lineIsEmpty = true;
    return end;
  }
}
