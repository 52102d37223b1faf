import type { Check } from '../../../features/rate-limit/check.ts';
import type { ToCoordinator } from '../contract.ts';
import { encodeTakes, fillInDecisions } from '../counter-messages.ts';
import type { SharedCounters } from '../peers.ts';

/** One Gateway's counters, which the coordinator keeps. */
export class RemoteCounters implements SharedCounters {
  readonly #coordinator: ToCoordinator;
  readonly #gateway: string;
  #requests: (readonly Check[])[] = [];
  #callbacks: (() => void)[] = [];

  constructor(coordinator: ToCoordinator, gateway: string) {
    this.#coordinator = coordinator;
    this.#gateway = gateway;
  }

  take(checks: readonly Check[], decided: () => void): void {
    this.#callbacks.push(decided);
    if (this.#requests.push(checks) === 1) setImmediate(this.#flush);
  }

  release({ counters, key }: Check): void {
    this.#coordinator.tell('release', this.#gateway, counters.id, key);
  }

  readonly #flush = (): void => {
    const requests = this.#requests;
    const callbacks = this.#callbacks;
    this.#requests = [];
    this.#callbacks = [];
    // Counting in memory cannot fail. If it does, the rejection ends this worker and nothing is admitted.
    void this.#coordinator.call('take', this.#gateway, encodeTakes(requests)).then((decisions) => {
      fillInDecisions(requests, decisions);
      for (const decided of callbacks) decided();
    });
  };
}
