import type { Logger } from 'pino';
import type { CanaryReport } from '../../../../common/config/canary.ts';
import { REPORT_INTERVAL_MS } from '../../../../common/config/stream.ts';
import type { CompileOutput, Compiler } from '../../../compile/core/contract.ts';
import type { KubeClient } from '../../../kube/client.ts';
import type { ObjectKey } from '../../../objects.ts';
import type { CanaryPlan } from '../plan.ts';
import { type Announcement, Releases } from './releases.ts';
import { announcementId, type PostWebhook, Webhooks } from './webhooks.ts';
import { API_VERSION } from '../../../../crds/names.ts';
import { createEvent } from '../../../kube/events.ts';

export interface LeaderReleasesOptions {
  client: KubeClient;
  log: Logger;
  state: Pick<Compiler, 'setProgress'> & {
    plans: ReadonlyMap<ObjectKey, CanaryPlan>;
    objects: ReadonlyMap<ObjectKey, unknown>;
  };
  postWebhook: PostWebhook;
  onCompiled(output: CompileOutput): void;
}

function recordEvent(client: KubeClient, announcement: Announcement): Promise<void> {
  const { event, plan, progress, at } = announcement;
  const { namespace, name, uid } = plan;
  return createEvent(client, {
    id: announcementId(announcement),
    at,
    regarding: { apiVersion: API_VERSION, kind: 'Canary', namespace, name, uid },
    type: event === 'RolledBack' || event === 'Held' ? 'Warning' : 'Normal',
    action: 'Release',
    reason: event,
    note: progress.message,
  });
}

/** Runs the canaries for one term as leader. */
export class LeaderReleases {
  readonly #options: LeaderReleasesOptions;
  readonly #releases: Releases;
  readonly #webhooks: Webhooks;
  readonly #decided = new Set<ObjectKey>();
  readonly #timer: NodeJS.Timeout;

  constructor(options: LeaderReleasesOptions) {
    const { state, log } = options;
    this.#options = options;
    this.#webhooks = new Webhooks(options.postWebhook, log);
    this.#releases = new Releases({
      plans: state.plans,
      now: Date.now,
      decide: (key, progress) => {
        this.#decided.add(key);
        options.onCompiled(state.setProgress(key, progress));
      },
      announce: (announcement) => this.#announce(announcement),
    });
    this.#timer = setInterval(() => this.#releases.reviewAll(), REPORT_INTERVAL_MS);
  }

  record(gateway: string, report: CanaryReport): void {
    this.#releases.record(gateway, report);
  }

  onCompiled({ plans }: CompileOutput): void {
    for (const key of plans.keys()) {
      if (!this.#options.state.objects.has(key)) this.#decided.delete(key);
      this.#releases.review(key);
    }
  }

  /** A standby goes by the status alone. Call it once the proxies are gone. */
  stop(): void {
    clearInterval(this.#timer);
    this.#webhooks.stop();
    for (const key of this.#decided) this.#options.state.setProgress(key, undefined);
  }

  #announce(announcement: Announcement): void {
    const { client, log } = this.#options;
    const { plan, event, progress } = announcement;
    const canary = `${plan.namespace}/${plan.name}`;
    log.info({ canary, event, detail: progress.message }, 'a canary changed');
    this.#webhooks.send(announcement);
    recordEvent(client, announcement).catch((error: unknown) =>
      log.warn({ canary, error: String(error) }, 'cannot record an Event'),
    );
  }
}
