import type { Http2Session } from 'node:http2';

const MAX_WAIT_MS = 500;
/** A client may answer one PING before it acts on a reply that came with it. */
const QUIET_ROUNDS = 2;

/**
 * Waits for a moment when no request is on the wire, so that none crosses the GOAWAY. RFC 9113 has an
 * advance notice for that, but Node ignores every stream that follows any GOAWAY of its own.
 */
export class Lull {
  readonly #session: Http2Session;
  readonly #goAway: () => void;
  readonly #deadline: NodeJS.Timeout;
  readonly #held: (() => void)[] = [];
  #quietRounds = 0;
  #stirred = false;
  #over = false;

  constructor(session: Http2Session, goAway: () => void) {
    this.#session = session;
    this.#goAway = goAway;
    this.#deadline = setTimeout(() => this.end(), MAX_WAIT_MS).unref();
    this.#ping();
  }

  /** A stream has opened or closed, so the client may be sending another. */
  stir(): void {
    this.#stirred = true;
  }

  /** A request that came meanwhile starts after the GOAWAY, as its reply would draw the next one. */
  hold(start: () => void): void {
    if (this.#over) return start();
    this.stir();
    this.#held.push(start);
  }

  end(): void {
    if (this.#over) return;
    this.#over = true;
    clearTimeout(this.#deadline);
    this.#goAway();
    for (const start of this.#held.splice(0)) start();
  }

  #ping(): void {
    if (this.#session.destroyed) return;
    this.#stirred = false;
    // Streams that came in the same read as the answer are announced a moment after it.
    this.#session.ping((error) => setImmediate(() => this.#answered(error)));
  }

  #answered(error: Error | null): void {
    if (this.#over) return;
    this.#quietRounds = this.#stirred ? 0 : this.#quietRounds + 1;
    if (error !== null || this.#quietRounds === QUIET_ROUNDS) this.end();
    else this.#ping();
  }
}
