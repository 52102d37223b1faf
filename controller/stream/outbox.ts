import type { Writable } from 'node:stream';
import { encodeMessage } from '../../common/config/stream.ts';
import type { SendSnapshot, SnapshotQueue } from './snapshot-queue.ts';

/** Deltas that may wait for one proxy. Past this it gets none, and a snapshot once it reads again. */
export const MAX_QUEUED_BYTES = 1024 * 1024;
/** TLS encrypts all that it is handed at once, into a buffer that its connection then keeps. */
export const WRITE_BYTES = 16 * 1024;
const HEARTBEAT = encodeMessage({ type: 'heartbeat' });

export interface SnapshotSource {
  readonly turns: SnapshotQueue;
  snapshot(): Buffer[];
}

/** What is still to be written to one proxy: a snapshot, then deltas. The bytes are shared with the others. */
export class Outbox {
  readonly #stream: Writable;
  readonly #source: SnapshotSource;
  readonly #onFellBehind: () => void;
  #queue: Buffer[] = [];
  #queuedDeltaBytes = 0;
  /** Only one that follows gets deltas. For the others, the coming snapshot will hold them. */
  #state: 'waiting' | 'following' | 'behind' | 'ended' = 'waiting';
  #endTurn: (() => void) | undefined;

  constructor(stream: Writable, source: SnapshotSource, onFellBehind: () => void) {
    this.#stream = stream;
    this.#source = source;
    this.#onFellBehind = onFellBehind;
    stream.on('drain', () => this.#flush());
    source.turns.request(this.#sendSnapshot);
  }

  send(line: Buffer): void {
    if (this.#state !== 'following') return;
    if (this.#stream.writableNeedDrain) this.#queuedDeltaBytes += line.length;
    if (this.#queuedDeltaBytes > MAX_QUEUED_BYTES) this.#state = 'behind';
    else this.#queue.push(line);
    this.#flush();
  }

  beat(): void {
    const isIdle = this.#queue.length === 0 && !this.#stream.writableNeedDrain;
    if (isIdle && this.#state !== 'ended') this.#stream.write(HEARTBEAT);
  }

  /** Without a last message it may end inside a message, which the proxy then drops. */
  end(last?: Buffer): void {
    this.#state = 'ended';
    this.#source.turns.withdraw(this.#sendSnapshot);
    this.#endTurn?.();
    this.#queue = last ? [...this.#queue, last] : [];
    this.#flush();
  }

  readonly #sendSnapshot: SendSnapshot = (done) => {
    this.#state = 'following';
    this.#endTurn = done;
    this.#queue = this.#source.snapshot();
    this.#flush();
  };

  #flush(): void {
    const stream = this.#stream;
    while (this.#queue.length > 0 && !stream.writableNeedDrain) {
      const next = this.#queue.shift()!;
      if (next.length > WRITE_BYTES) this.#queue.unshift(next.subarray(WRITE_BYTES));
      stream.write(next.subarray(0, WRITE_BYTES));
    }
    if (this.#queue.length > 0) return;
    if (this.#state === 'ended') return void stream.end();
    if (stream.writableNeedDrain) return;

    this.#queuedDeltaBytes = 0;
    this.#endTurn?.();
    this.#endTurn = undefined;
    if (this.#state !== 'behind') return;
    this.#state = 'waiting';
    this.#onFellBehind();
    this.#source.turns.request(this.#sendSnapshot);
  }
}
