import type { Socket } from 'node:net';
import type { Headers } from '../../http/headers.ts';
import { isHopField, sendableValue } from '../../http/fields.ts';
import { MAX_GATHERED_BYTES, OUTPUT, SocketOutput } from '../socket-output.ts';

/** Up to this length, a loop copies text faster than a call into Node does. */
const SHORT_TEXT = 64;

const LF = 0x0a;
const CR = 0x0d;
const SPACE = 0x20;
const COLON = 0x3a;
const TILDE = 0x7e;
const CRLF = Buffer.from('\r\n');
/** V8 compiles a module's own constant into the loops below, but would look an import up for each byte. */
const BYTES = OUTPUT;

function copyShort(text: string, offset: number): number {
  for (let i = 0; i < text.length; i++) BYTES[offset + i] = text.charCodeAt(i);
  return offset + text.length;
}

/** Frames one message after another, for a connected socket. It keeps no view of the shared read memory. */
export class MessageWriter {
  readonly #socket: Socket;
  readonly #output: SocketOutput;
  #chunked = false;

  constructor(socket: Socket) {
    this.#socket = socket;
    this.#output = new SocketOutput(socket);
  }

  /** All that was given has reached the kernel. */
  get isEmpty(): boolean {
    return this.#output.gatheredBytes === 0 && this.#socket.writableLength === 0;
  }

  /** Written as it is, one byte for each character. */
  text(text: string): void {
    const { length } = text;
    const output = this.#output;
    if (length > MAX_GATHERED_BYTES) return output.writeThrough([Buffer.from(text, 'latin1')]);
    const offset = output.reserve(length);
    output.commit(
      length <= SHORT_TEXT ? copyShort(text, offset) : offset + BYTES.write(text, offset, 'latin1'),
    );
  }

  field(name: string, value: string): void {
    if (name.length <= SHORT_TEXT && value.length <= SHORT_TEXT && this.#plainField(name, value)) return;
    this.text(name);
    this.text(': ');
    this.text(sendableValue(value));
    this.text('\r\n');
  }

  /** Framing is the transport's alone, so such fields are left out whoever added them. */
  fields(headers: Headers): void {
    for (let i = 0; i < headers.length; i += 2) {
      const name = headers[i]!;
      if (!isHopField(name)) this.field(name, headers[i + 1]!);
    }
  }

  endHead(chunked: boolean, chunkedEnd = 'transfer-encoding: chunked\r\n\r\n'): void {
    this.text(chunked ? chunkedEnd : '\r\n');
    this.#chunked = chunked;
  }

  write(chunk: Buffer): void {
    const output = this.#output;
    if (this.#chunked) this.text(`${chunk.length.toString(16)}\r\n`);
    if (chunk.length > MAX_GATHERED_BYTES)
      return output.writeThrough(this.#chunked ? [chunk, CRLF] : [chunk]);
    const offset = output.reserve(chunk.length);
    BYTES.set(chunk, offset);
    output.commit(offset + chunk.length);
    if (this.#chunked) this.text('\r\n');
  }

  /** False if the socket is backed up, until its `drain` event. */
  flush(): boolean {
    this.#output.flush();
    return !this.#socket.writableNeedDrain;
  }

  /** Only a chunked message can carry trailers. Call `flush` before closing the socket or giving it up. */
  end(trailers: Headers | undefined): void {
    if (!this.#chunked) return;
    this.text('0\r\n');
    if (trailers !== undefined) this.fields(trailers);
    this.text('\r\n');
  }

  /** False, with nothing written, for a value that is not all printable ASCII. */
  #plainField(name: string, value: string): boolean {
    let offset = copyShort(name, this.#output.reserve(name.length + value.length + 4));
    BYTES[offset++] = COLON;
    BYTES[offset++] = SPACE;
    for (let i = 0; i < value.length; i++) {
      const code = value.charCodeAt(i);
      if (code < SPACE || code > TILDE) return false;
      BYTES[offset++] = code;
    }
    BYTES[offset++] = CR;
    BYTES[offset++] = LF;
    this.#output.commit(offset);
    return true;
  }
}
