import type { OnReadOpts, Socket } from 'node:net';
import { Duplex } from 'node:stream';
import { setImmediate as nextTurn } from 'node:timers/promises';

let events = 0;

/** Waits until no memory socket has moved for two turns of the event loop. */
export async function settle(): Promise<void> {
  for (let quietTurns = 0; quietTurns < 2;) {
    const before = events;
    await nextTurn();
    quietTurns = events === before ? quietTurns + 1 : 0;
  }
}

/** A socket whose reads are exactly the pieces that it is fed, which no kernel would promise. */
export class MemorySocket extends Duplex {
  /** All that was written to it, one byte per character. */
  sent = '';
  wasReset = false;
  onSent: ((bytes: Buffer) => void) | undefined;
  readonly #slow: boolean;

  /** A `slow` socket is backed up by every write, until the next turn of the event loop. */
  constructor(onread?: OnReadOpts, slow = false) {
    super({ allowHalfOpen: true, writableHighWaterMark: slow ? 1 : undefined });
    this.#slow = slow;
    this.on('error', () => {});
    if (onread !== undefined) this.on('data', (piece: Buffer) => deliver(piece, onread));
  }

  get asSocket(): Socket {
    return this as unknown as Socket;
  }

  get isOpen(): boolean {
    return !this.destroyed && !this.writableEnded;
  }

  feed(piece: Buffer | null): void {
    events++;
    if (!this.destroyed) this.push(piece && Buffer.from(piece));
  }

  async feedEach(pieces: Buffer[]): Promise<void> {
    for (const piece of pieces) {
      if (this.destroyed) break;
      this.feed(piece);
      await nextTurn();
    }
    await settle();
  }

  override _read(): void {}

  override _write(bytes: Buffer, _encoding: string, done: () => void): void {
    events++;
    this.sent += bytes.toString('latin1');
    this.onSent?.(bytes);
    if (!this.#slow) return done();
    setImmediate(() => {
      events++;
      done();
    });
  }

  override _writev(chunks: { chunk: Buffer }[], done: () => void): void {
    this._write(Buffer.concat(chunks.map(({ chunk }) => chunk)), 'buffer', done);
  }

  override _destroy(error: Error | null, done: (error: Error | null) => void): void {
    events++;
    done(error);
  }

  destroySoon(): void {
    this.end(() => this.destroy());
  }

  resetAndDestroy(): this {
    this.wasReset = true;
    return this.destroy();
  }

  readonly setNoDelay = (): this => this;
  readonly setKeepAlive = (): this => this;
  readonly setTimeout = (): this => this;
  readonly ref = (): this => this;
  readonly unref = (): this => this;
}

const BUFFER = Symbol('kBuffer');
const CALLBACK = Symbol('kBufferCb');
const NEXT_BUFFER = Symbol('kBufferGen');

/** Has the parts of `net.Socket` by which the server moves a client's reads into shared memory. */
export class AcceptedSocket extends MemorySocket {
  [BUFFER]: OnReadOpts['buffer'] | undefined = undefined;
  [CALLBACK]: OnReadOpts['callback'] | undefined = undefined;
  [NEXT_BUFFER]: OnReadOpts['buffer'] | undefined = undefined;
  readonly _handle = { useUserBuffer(): void {} };

  override feed(piece: Buffer | null): void {
    const { [NEXT_BUFFER]: buffer, [CALLBACK]: callback } = this;
    if (!buffer || !callback || piece === null || this.destroyed) return super.feed(piece);
    events++;
    deliver(piece, { buffer, callback });
  }
}

/** The shared buffer is spoilt after each read, which shows up whoever kept a part of it. */
function deliver(piece: Buffer, { buffer, callback }: OnReadOpts): void {
  const shared = typeof buffer === 'function' ? buffer() : buffer;
  shared.set(piece);
  callback(piece.length, shared);
  shared.fill('?'.charCodeAt(0), 0, piece.length);
}
