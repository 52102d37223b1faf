import type { Logger } from 'pino';
import type { FileProblem } from '../controller/sources/files/problem.ts';
import { PROBLEMS_GAUGE, ProblemTracker } from '../controller/status/problem-tracker.ts';
import type { Cell, Metrics } from '../common/ops/metrics.ts';

/** `Kind namespace/name`, or `Kind name`, as an object's key. */
function keyOf({ object }: FileProblem): string {
  return object.replace(' ', object.includes('/') ? '/' : '//');
}

/** Gives the problems of the files that are served the same log lines and gauge as in a cluster. */
export class FileProblems {
  readonly #tracker: ProblemTracker;
  readonly #metrics: Metrics;
  #cells: Cell[] = [];

  constructor(log: Logger, metrics: Metrics) {
    this.#tracker = new ProblemTracker(log);
    this.#metrics = metrics;
  }

  replace(problems: readonly FileProblem[]): void {
    const ofObjects = problems.filter(({ object }) => object !== '');
    this.#tracker.replace(Map.groupBy(ofObjects, keyOf));
    for (const cell of this.#cells) cell.release();
    this.#cells = this.#tracker.series().map(({ labels, value }) => {
      const cell = this.#metrics.gauge(PROBLEMS_GAUGE.name, PROBLEMS_GAUGE.help, labels);
      cell.value = value;
      return cell;
    });
  }
}
