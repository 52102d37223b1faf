import {
  type CanaryReport,
  MAX_REPORTS_PER_INTERVAL,
  Tally,
  type TrafficCounts,
} from '../../../common/config/canary.ts';
import type { Topic } from '../../http/messaging.ts';

/** Asks what the splits have seen since the last time. */
export const CANARY_REPORTS: Topic<void, CanaryReport[]> = { name: 'canary reports' };

function added(a: TrafficCounts, b: TrafficCounts): TrafficCounts {
  const tally = new Tally();
  tally.add(a);
  tally.add(b);
  return tally.counts;
}

/** Gathers the workers' canary reports for one Gateway, so that they read as one proxy's. */
export class CanaryInbox {
  readonly #collect: () => Promise<CanaryReport[]>;
  readonly #reports = new Map<string, CanaryReport>();
  #collecting = false;

  constructor(collect: () => Promise<CanaryReport[]>) {
    this.#collect = collect;
  }

  /** Gives what the last call collected, as its caller cannot wait for the workers. */
  take(): CanaryReport[] {
    const taken = [...this.#reports.entries().take(MAX_REPORTS_PER_INTERVAL)];
    for (const [key] of taken) this.#reports.delete(key);
    if (this.#reports.size === 0 && !this.#collecting) void this.#refill();
    return taken.map(([, report]) => report);
  }

  async #refill(): Promise<void> {
    this.#collecting = true;
    // It fails only when a worker has stopped, which ends the process.
    for (const report of await this.#collect().catch(() => [])) this.#add(report);
    this.#collecting = false;
  }

  #add(report: CanaryReport): void {
    const key = `${report.id} ${report.release} ${report.weight}`;
    const known = this.#reports.get(key);
    if (known === undefined) return void this.#reports.set(key, report);
    known.stable = added(known.stable, report.stable);
    known.canary = added(known.canary, report.canary);
    known.absent ||= report.absent;
  }
}
