import { type Logger, pino } from 'pino';
import { type Cell, Metrics } from '../../../common/ops/metrics.ts';

/** What one request made a policy count or log. */
export interface Observations {
  /** The labels of each counter that rose, with its `name`. */
  counted: Record<string, string>[];
  logged: Record<string, unknown>[];
}

/** Learns each policy's verdict from its own counters and audit log, so no policy knows that it is watched. */
export class Observer extends Metrics {
  readonly log: Logger = pino({}, { write: (line) => void this.#logged.push(JSON.parse(line)) });
  readonly #cells = new Map<Cell, Record<string, string>>();
  #logged: Observations['logged'] = [];

  override counter(name: string, help: string, labels: Record<string, string> = {}): Cell {
    const cell = super.counter(name, help, labels);
    if (labels.policy !== undefined) this.#cells.set(cell, { ...labels, name });
    return cell;
  }

  /** Gives what has happened since the last call. */
  take(): Observations {
    const observations: Observations = { counted: [], logged: this.#logged };
    this.#logged = [];
    for (const [cell, labels] of this.#cells) {
      if (cell.value > 0) observations.counted.push(labels);
      cell.value = 0;
    }
    return observations;
  }
}
