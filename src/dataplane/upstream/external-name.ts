import { lookup } from 'node:dns/promises';
import type { Logger } from 'pino';
import { localAnswerError } from './guarded-lookup.ts';

const REFRESH_MS = 30_000;
const RETRY_MS = 2_000;
const FIRST_ANSWER_MS = 5_000;

export interface ExternalNameOptions {
  hostname: string;
  inCluster: boolean;
  log: Logger;
  onAddresses(addresses: string[]): void;
}

/** Keeps a name resolved in the background. The last good answer outlives a DNS outage. */
export class ExternalName {
  /** Settles with the first lookup, or sooner if that hangs. */
  readonly firstAnswer: Promise<void>;
  readonly #options: ExternalNameOptions;
  #timer: NodeJS.Timeout | undefined;
  #stopped = false;
  #failing = false;

  constructor(options: ExternalNameOptions) {
    this.#options = options;
    this.firstAnswer = new Promise((resolve) => {
      setTimeout(resolve, FIRST_ANSWER_MS).unref();
      void this.#refresh().then(resolve);
    });
  }

  stop(): void {
    this.#stopped = true;
    clearTimeout(this.#timer);
  }

  async #refresh(): Promise<void> {
    const { hostname, inCluster, log, onAddresses } = this.#options;
    try {
      const answers = await lookup(hostname, { all: true });
      const refusal = inCluster ? localAnswerError(hostname, answers) : undefined;
      if (refusal) throw refusal;
      if (!this.#stopped) onAddresses(answers.map(({ address }) => address));
      this.#failing = false;
    } catch (error) {
      if (!this.#failing)
        log.warn({ hostname, reason: String(error) }, 'an ExternalName backend did not resolve');
      this.#failing = true;
    }
    if (this.#stopped) return;
    this.#timer = setTimeout(() => void this.#refresh(), this.#failing ? RETRY_MS : REFRESH_MS).unref();
  }
}
