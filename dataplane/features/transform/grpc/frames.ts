import { BUFFERS_FULL, Reservation } from '../../../memory/budget.ts';
import type { Exchange } from '../../../http/exchange.ts';
import { unreadableReply } from '../problems.ts';
import { ProblemError } from '../../../http/problems.ts';

const PREFIX_BYTES = 5;

export function frame(payload: Uint8Array, flags = 0): Buffer {
  const framed = Buffer.allocUnsafe(PREFIX_BYTES + payload.length);
  framed[0] = flags;
  framed.writeUInt32BE(payload.length, 1);
  framed.set(payload, PREFIX_BYTES);
  return framed;
}

/** Follows the frames of a gRPC stream, and holds nothing of them but a prefix. */
export class FrameCursor {
  readonly #prefix = Buffer.alloc(PREFIX_BYTES);
  #prefixBytes = 0;
  #remaining = 0;

  get betweenFrames(): boolean {
    return this.#prefixBytes === 0;
  }

  advance(chunk: Buffer): void {
    for (let at = 0; at < chunk.length;) {
      if (this.#prefixBytes < PREFIX_BYTES) {
        this.#prefix[this.#prefixBytes++] = chunk[at++]!;
        if (this.#prefixBytes < PREFIX_BYTES) continue;
        this.#remaining = this.#prefix.readUInt32BE(1);
        this.began(this.#prefix[0]!, this.#remaining);
      }
      const piece = chunk.subarray(at, at + this.#remaining);
      at += piece.length;
      this.#remaining -= piece.length;
      if (this.#remaining === 0) this.#prefixBytes = 0;
      this.took(piece, this.#remaining);
    }
  }

  protected began(_flags: number, _length: number): void {}
  protected took(_piece: Buffer, _remaining: number): void {}
}

/** Puts each message together. The largest so far is what counts against the budget. */
export class MessageReader extends FrameCursor {
  readonly #maxBytes: number;
  readonly #reservation: Reservation;
  readonly #onMessage: (message: Buffer) => void;
  #reservedBytes = 0;
  #message = Buffer.alloc(0);

  constructor(exchange: Exchange, maxBytes: number, onMessage: (message: Buffer) => void) {
    super();
    this.#maxBytes = maxBytes;
    this.#reservation = new Reservation(exchange);
    this.#onMessage = onMessage;
  }

  protected override began(flags: number, length: number): void {
    if (flags !== 0) throw unreadableReply('has a compressed message, which was not asked for');
    if (length > this.#maxBytes) throw unreadableReply(`has a message of more than ${this.#maxBytes} bytes`);
    if (length > this.#reservedBytes) {
      if (!this.#reservation.grow(length - this.#reservedBytes)) throw new ProblemError(BUFFERS_FULL);
      this.#reservedBytes = length;
    }
    this.#message = Buffer.allocUnsafe(length);
  }

  protected override took(piece: Buffer, remaining: number): void {
    piece.copy(this.#message, this.#message.length - remaining - piece.length);
    if (remaining === 0) this.#onMessage(this.#message);
  }
}
