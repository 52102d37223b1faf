import type { Analysis } from '../../../../crds/canary/schema.ts';
import { Tally } from '../../../../common/config/canary.ts';
import type { Evidence } from './machine.ts';
import type { Sample } from './verdict.ts';

const WINDOW_MS = 30_000;

class Sides {
  readonly stable = new Tally();
  readonly canary = new Tally();

  add({ stable, canary }: Sample): void {
    this.stable.add(stable);
    this.canary.add(canary);
  }

  get sample(): Sample {
    return { stable: this.stable.counts, canary: this.canary.counts };
  }
}

/** What the proxies have reported of one release at one weight. */
export class Observations {
  readonly release: string;
  readonly weight: number;
  #step = new Sides();
  #recent = new Sides();
  #windowStart: number;

  constructor(release: string, weight: number, now: number) {
    this.release = release;
    this.weight = weight;
    this.#windowStart = now;
  }

  get evidence(): Evidence {
    return { step: this.#step.sample, recent: this.#recent.sample };
  }

  add(sample: Sample & { absent?: boolean }): void {
    this.#step.add(sample);
    this.#recent.add(sample);
    // Pods that have gone must not pass a step on what they served before.
    if (sample.absent) this.#step = new Sides();
  }

  /** Starts a new recent window once this one has been long and full enough to judge. */
  age({ minRequests, maxErrorPercent }: Analysis, now: number): void {
    const { stable, canary } = this.#recent;
    if (now - this.#windowStart < WINDOW_MS || canary.requests < minRequests) return;
    // An outage that both sides share says nothing of the canary, and would hold the step long after it.
    const fails = ({ errors, requests }: Tally): boolean => errors * 100 > requests * maxErrorPercent;
    if (fails(stable) && fails(canary)) this.#step = new Sides();
    this.#recent = new Sides();
    this.#windowStart = now;
  }
}
