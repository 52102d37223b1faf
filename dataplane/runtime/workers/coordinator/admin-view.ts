import type { Topic } from '../../../http/messaging.ts';
import type { LogLevel } from '../../../../common/ops/admin/log-level.ts';
import type { Administered } from '../../admin/proxy-routes.ts';
import { AdminError } from '../../../../common/ops/admin/route.ts';
import { exposition } from '../../../../common/ops/exposition.ts';
import type { Metrics } from '../../../../common/ops/metrics.ts';
import type { BackendDescription } from '../../../upstream/description.ts';
import { mergeBackends } from './merge-backends.ts';
import { mergeMetrics } from './merge-metrics.ts';
import type { Threads } from './threads.ts';

/** Admin requests wait for a worker that hangs, and anyone may send them. */
const MAX_WAITING_REQUESTS = 1024;

/** Shows the workers to the admin API as one proxy. */
export class MergedView implements Administered {
  readonly gateways: Set<string> = new Set();
  readonly #threads: Threads;
  readonly #metrics: Metrics;
  #waiting = 0;

  constructor(threads: Threads, metrics: Metrics) {
    this.#threads = threads;
    this.#metrics = metrics;
  }

  gatewayNames(): string[] {
    return [...this.gateways];
  }

  describeConfig(gateway: string): Promise<unknown[]> {
    return this.#threads.links[0]!.call('describeConfig', gateway);
  }

  async describeBackends(gateway: string): Promise<BackendDescription[]> {
    return mergeBackends(await this.#threads.call('describeBackends', gateway));
  }

  async ask<Message, Answer>(
    gateway: string,
    topic: Topic<Message, Answer>,
    message: Message,
  ): Promise<Awaited<Answer>[]> {
    return (await this.#threads.call('ask', gateway, topic.name, message)).flat() as Awaited<Answer>[];
  }

  async overrideLogLevel(level: LogLevel | undefined): Promise<void> {
    await this.#threads.call('overrideLogLevel', level);
  }

  async scrape(): Promise<Iterable<string>> {
    const workers = this.#threads.links.map((link) => () => link.call('metrics'));
    return exposition(await mergeMetrics([() => this.#metrics.read(), ...workers]));
  }

  /** Every admin request asks this of every worker, so the probes fail while any of them hangs. */
  async isOwnSource(source: string): Promise<boolean> {
    if (this.#waiting >= MAX_WAITING_REQUESTS)
      throw new AdminError(503, 'worker_stuck', 'A worker does not answer.');
    this.#waiting++;
    try {
      return (await this.#threads.call('isOwnSource', source)).includes(true);
    } finally {
      this.#waiting--;
    }
  }
}
