import type { Timeouts } from '../../common/config/settings.ts';
import type { Watched } from '../memory/idle-sweep.ts';

const MAX_SILENCE_MS = 10_000;

export interface Pinged {
  readonly isIdle: boolean;
  ping(): void;
  unresponsive(): void;
}

/**
 * Pings a backend connection that has fallen silent. gRPC servers drop a client that keeps pinging
 * between replies, so there are at most two: the second is saved for when a request is waiting.
 */
export class Liveness implements Watched {
  remainingMs: number;
  readonly #connection: Pinged;
  readonly #silenceMs: number;
  readonly #answerMs: number;
  #pingsSinceReply = 0;
  #asked = false;

  constructor(connection: Pinged, { backendIdleMs, connectMs }: Timeouts) {
    this.#connection = connection;
    this.remainingMs = this.#silenceMs = Math.min(MAX_SILENCE_MS, Math.ceil(backendIdleMs / 3));
    this.#answerMs = connectMs;
  }

  /** Any byte shows that the backend is there. */
  heard(): void {
    this.#asked = false;
    this.remainingMs = this.#silenceMs;
  }

  replied(): void {
    this.#pingsSinceReply = 0;
  }

  expire(): void {
    if (this.#asked) return this.#connection.unresponsive();
    this.#asked = this.#pingsSinceReply < (this.#connection.isIdle ? 1 : 2);
    this.remainingMs = this.#asked ? this.#answerMs : this.#silenceMs;
    if (!this.#asked) return;
    this.#pingsSinceReply++;
    this.#connection.ping();
  }
}
