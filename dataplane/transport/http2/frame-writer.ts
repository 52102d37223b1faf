import type { Socket } from 'node:net';
import type { Headers } from '../../http/headers.ts';
import { isHopField, sendableValue } from '../../http/fields.ts';
import { OUTPUT, SocketOutput } from '../socket-output.ts';
import { trimmed } from './fields.ts';
import { FLAG, FRAME, FRAME_HEADER_BYTES, MAX_FRAME_BYTES, PREFACE } from './frames.ts';
import { HpackEncoder } from './hpack/encoder.ts';

function uint32(value: number): string {
  return String.fromCharCode(value >>> 24, (value >> 16) & 0xff, (value >> 8) & 0xff, value & 0xff);
}

/** Frames what it is given, and knows nothing of windows or states. All of it leaves once a turn. */
export class FrameWriter {
  readonly encoder = new HpackEncoder();
  readonly #socket: Socket;
  readonly #output: SocketOutput;

  constructor(socket: Socket) {
    this.#socket = socket;
    this.#output = new SocketOutput(socket);
  }

  /** True until the socket's `drain` event. */
  get isBackedUp(): boolean {
    return this.#socket.writableNeedDrain;
  }

  preface(): void {
    this.#text(PREFACE);
  }

  /** `own` has the pseudo-fields and the framing. Such fields in `headers` are left out, whoever added them. */
  headers(id: number, own: Headers, headers: Headers, last: boolean): void {
    const { encoder } = this;
    let block = encoder.begin();
    for (let i = 0; i < own.length; i += 2) block += encoder.field(own[i]!, own[i + 1]!);
    for (let i = 0; i < headers.length; i += 2) {
      const name = headers[i]!;
      if (!isHopField(name)) block += encoder.field(name, trimmed(sendableValue(headers[i + 1]!)));
    }
    let type: number = FRAME.headers;
    let flags = last ? FLAG.endStream : 0;
    while (block.length > MAX_FRAME_BYTES) {
      this.#frame(type, flags, id, block.slice(0, MAX_FRAME_BYTES));
      block = block.slice(MAX_FRAME_BYTES);
      type = FRAME.continuation;
      flags = 0;
    }
    this.#frame(type, flags | FLAG.endHeaders, id, block);
  }

  /** The chunk must fit one frame. */
  data(id: number, chunk: Buffer, last: boolean): void {
    this.#header(chunk.length, FRAME.data, last ? FLAG.endStream : 0, id);
    const offset = this.#output.reserve(chunk.length);
    OUTPUT.set(chunk, offset);
    this.#output.commit(offset + chunk.length);
  }

  reset(id: number, code: number): void {
    this.#frame(FRAME.reset, 0, id, uint32(code));
  }

  settings(settings: [id: number, value: number][]): void {
    const entries = settings.map(([id, value]) => String.fromCharCode(0, id) + uint32(value));
    this.#frame(FRAME.settings, 0, 0, entries.join(''));
  }

  acknowledgeSettings(): void {
    this.#frame(FRAME.settings, FLAG.ack, 0, '');
  }

  ping(payload: string, ack: boolean): void {
    this.#frame(FRAME.ping, ack ? FLAG.ack : 0, 0, payload);
  }

  goAway(lastId: number, code: number, reason = ''): void {
    this.#frame(FRAME.goAway, 0, 0, uint32(lastId) + uint32(code) + reason);
  }

  windowUpdate(id: number, increment: number): void {
    this.#frame(FRAME.windowUpdate, 0, id, uint32(increment));
  }

  flush(): void {
    this.#output.flush();
  }

  #frame(type: number, flags: number, id: number, payload: string): void {
    this.#header(payload.length, type, flags, id);
    this.#text(payload);
  }

  #header(length: number, type: number, flags: number, id: number): void {
    const offset = this.#output.reserve(FRAME_HEADER_BYTES);
    OUTPUT.writeInt32BE((length << 8) | type, offset);
    OUTPUT[offset + 4] = flags;
    OUTPUT.writeInt32BE(id, offset + 5);
    this.#output.commit(offset + FRAME_HEADER_BYTES);
  }

  /** One byte for each character. */
  #text(text: string): void {
    const offset = this.#output.reserve(text.length);
    this.#output.commit(offset + OUTPUT.write(text, offset, 'latin1'));
  }
}
