import type { Logger } from 'pino';
import { Releases } from '../controller/features/canary/release/releases.ts';
import { Webhooks } from '../controller/features/canary/release/webhooks.ts';
import type { Compilation } from '../controller/sources/files/compilation.ts';
import type { CanaryReport } from '../common/config/canary.ts';
import { REPORT_INTERVAL_MS } from '../common/config/stream.ts';
import { webhookPoster } from './post-webhook.ts';

export interface FileReleasesOptions {
  compilation: Compilation;
  log: Logger;
  takeReports(gateway: string): CanaryReport[];
  /** Serves a Gateway's changed config. */
  push(gateway: string): Promise<void>;
  say(line: string): void;
}

/** Runs the canaries of `sluice run`. Their progress lasts as long as the process. */
export class FileReleases {
  readonly #options: FileReleasesOptions;
  readonly #releases: Releases;
  readonly #webhooks: Webhooks;
  #timer: NodeJS.Timeout | undefined;
  #served: Promise<unknown> = Promise.resolve();
  #stopped = false;

  constructor(options: FileReleasesOptions) {
    const { compilation, push, say } = options;
    this.#options = options;
    this.#webhooks = new Webhooks(webhookPoster(false), options.log);
    this.#releases = new Releases({
      plans: compilation.plans,
      now: Date.now,
      decide: (key, progress) => {
        this.#served = Promise.all(compilation.setProgress(key, progress).map(push));
      },
      announce: (announcement) => {
        const { plan, progress } = announcement;
        void this.#served.then(() => {
          say(`Canary ${plan.namespace}/${plan.name}: ${progress.message}`);
          this.#webhooks.send(announcement);
        });
      },
    });
  }

  /** Call it after each compile. */
  review(): void {
    if (this.#stopped) return;
    clearTimeout(this.#timer);
    const { compilation, takeReports } = this.#options;
    for (const gateway of compilation.configs.keys()) {
      for (const report of takeReports(gateway)) this.#releases.record(gateway, report);
    }
    this.#releases.reviewAll();
    if (compilation.plans.size > 0) this.#timer = setTimeout(() => this.review(), REPORT_INTERVAL_MS);
  }

  stop(): void {
    this.#stopped = true;
    clearTimeout(this.#timer);
    this.#webhooks.stop();
  }
}
