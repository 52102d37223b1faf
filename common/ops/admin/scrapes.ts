import type { ServerResponse } from 'node:http';
import { pipeline } from 'node:stream/promises';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { Semaphore } from '../../semaphore.ts';
import { AdminError, type Scrape } from './route.ts';

/** Each holds a reading of every series until it is sent, and anyone may ask for one. */
const MAX_AT_ONCE = 4;
const MAX_STALL_MS = 10_000;

async function* oneEachTurn(pieces: Iterable<string>, stall: NodeJS.Timeout): AsyncGenerator<string> {
  for (const piece of pieces) {
    stall.refresh();
    yield piece;
    await nextTurn();
  }
}

async function stream(pieces: Iterable<string>, response: ServerResponse): Promise<void> {
  const stall = setTimeout(() => response.destroy(), MAX_STALL_MS);
  // It fails only when the scraper has gone or stalled, and has then closed the connection.
  await pipeline(oneEachTurn(pieces, stall), response).catch(() => {});
  clearTimeout(stall);
}

/** Sends scrapes a piece at a time, so that a large one neither holds requests up nor fills memory. */
export class ScrapeSender {
  readonly #all = new Semaphore(MAX_AT_ONCE);
  /** An address has one turn at a time, so a scraper that stalls delays only itself. */
  readonly #byAddress = new Map<string | undefined, Semaphore>();

  /** Waits for its turn before it reads. `beforeBody` is not called if the reading fails. */
  async send(scrape: Scrape, response: ServerResponse, beforeBody: () => void): Promise<void> {
    // It has no socket yet, so it could neither time out nor learn that its scraper has gone.
    if (response.socket === null)
      throw new AdminError(429, 'pipelined_scrape', 'Wait for each reply before asking for /metrics.');
    const address = response.socket.remoteAddress;
    const own = this.#byAddress.get(address) ?? new Semaphore(1);
    this.#byAddress.set(address, own);
    const readAndStream = async (): Promise<void> => {
      const pieces = await scrape();
      beforeBody();
      await stream(pieces, response);
    };
    const left = new AbortController();
    response.once('close', () => left.abort());
    try {
      await own.run(() => this.#all.run(readAndStream, left.signal), left.signal);
    } finally {
      if (own.idle && this.#byAddress.get(address) === own) this.#byAddress.delete(address);
    }
  }
}
