import type { FrameWriter } from './frame-writer.ts';
import { ERROR, MAX_STREAM_ID } from './frames.ts';

const MAX_LULL_WAIT_MS = 500;
const MAX_NOTICE_MS = 1000;
/** A client may answer one PING before it acts on a reply that came with it. */
const QUIET_ROUNDS = 2;

/**
 * Leads up to a client's last GOAWAY so that no request is lost. First it waits for a lull, as many
 * clients fail a request that they have queued but not sent when any GOAWAY comes. Then it gives the
 * advance notice of RFC 9113, and a round trip for the requests that cross it.
 */
export class GracefulShutdown {
  readonly #writer: FrameWriter;
  readonly #goAway: () => void;
  readonly #held: (() => void)[] = [];
  #phase: 'lull' | 'notice' | 'over' = 'lull';
  #deadline: NodeJS.Timeout;
  #pings = 0;
  #quietRounds = 0;
  #stirred = false;

  constructor(writer: FrameWriter, goAway: () => void) {
    this.#writer = writer;
    this.#goAway = goAway;
    this.#deadline = setTimeout(() => this.giveNotice(), MAX_LULL_WAIT_MS).unref();
    this.#ping();
  }

  /** A stream has opened or closed, so the client may be sending another. */
  stir(): void {
    this.#stirred = true;
  }

  /** A request that comes before the notice starts after it, as its reply would draw the next one. */
  hold(start: () => void): void {
    if (this.#phase === 'lull') this.#held.push(start);
    else start();
  }

  giveNotice(): void {
    if (this.#phase !== 'lull') return;
    this.#phase = 'notice';
    clearTimeout(this.#deadline);
    this.#deadline = setTimeout(() => this.#finish(), MAX_NOTICE_MS).unref();
    this.#writer.goAway(MAX_STREAM_ID, ERROR.none);
    this.#ping();
    for (const start of this.#held.splice(0)) start();
  }

  pingAnswered(payload: string): void {
    // Requests that the client wrote along with its answer count as well.
    if (payload === this.#payload()) setImmediate(() => payload === this.#payload() && this.#advance());
  }

  #advance(): void {
    if (this.#phase !== 'lull') return this.#finish();
    this.#quietRounds = this.#stirred ? 0 : this.#quietRounds + 1;
    if (this.#quietRounds === QUIET_ROUNDS) this.giveNotice();
    else this.#ping();
  }

  #finish(): void {
    if (this.#phase === 'over') return;
    this.#phase = 'over';
    clearTimeout(this.#deadline);
    this.#goAway();
  }

  #ping(): void {
    this.#stirred = false;
    this.#pings++;
    this.#writer.ping(this.#payload(), false);
  }

  #payload(): string {
    return String(this.#pings).padStart(8, '0');
  }
}
