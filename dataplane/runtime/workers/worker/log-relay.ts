import { BATCH_CHARACTERS, BATCH_MS, MAX_QUEUED_BYTES } from '../../../../common/ops/log-output.ts';
import type { ToCoordinator } from '../contract.ts';

/** Hands whole lines to the coordinator. It is the only writer, as a pipe would mix two writers' batches. */
export class LogRelay {
  readonly #coordinator: ToCoordinator;
  #text = '';
  #records = 0;
  #dropped = 0;
  /** Sent, and not yet taken by a coordinator that may be busy. */
  #unconfirmed = 0;
  #flushDue = false;

  constructor(coordinator: ToCoordinator) {
    this.#coordinator = coordinator;
  }

  write(line: string): void {
    if (this.#unconfirmed >= MAX_QUEUED_BYTES) {
      this.#dropped++;
    } else {
      this.#text += line;
      this.#records++;
    }
    if (this.#text.length >= BATCH_CHARACTERS) return this.flush();
    if (!this.#flushDue) setTimeout(this.#flushLate, BATCH_MS).unref();
    this.#flushDue = true;
  }

  flush(): void {
    if (this.#records + this.#dropped === 0) return;
    const { length } = this.#text;
    this.#unconfirmed += length;
    void this.#coordinator
      .call('log', this.#text, this.#records, this.#dropped)
      .then(() => (this.#unconfirmed -= length));
    this.#text = '';
    this.#records = this.#dropped = 0;
  }

  readonly #flushLate = (): void => {
    this.#flushDue = false;
    this.flush();
  };
}
