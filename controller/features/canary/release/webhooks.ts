import { createHash, createHmac } from 'node:crypto';
import type { Logger } from 'pino';
import { backoffMs, pause } from '../../../../common/backoff.ts';
import type { EgressProxy } from '../../../../common/config/egress.ts';
import type { Webhook } from '../plan.ts';
import type { Announcement } from './releases.ts';

/** Gives the reply's status. `headers` alternates names and values. */
export type PostWebhook = (
  url: string,
  headers: string[],
  body: string,
  egressProxy?: EgressProxy,
) => Promise<number>;

export const MAX_QUEUED = 32;
export const MAX_ATTEMPTS = 10;
const FIRST_RETRY_MS = 1_000;
const MAX_RETRY_MS = 300_000;
const GONE = 410;

interface Delivery {
  id: string;
  body: string;
  webhook: Webhook;
}

/** The same for the same change, so a receiver can drop what a new leader sends again. */
export function announcementId({ plan, progress, event }: Announcement): string {
  const { release, sequence, stepStartedAt } = progress;
  const identity = JSON.stringify([plan.namespace, plan.name, release, sequence, stepStartedAt, event]);
  return createHash('sha256').update(identity).digest('hex').slice(0, 24);
}

function payload({ event, plan: { namespace, name }, progress, at }: Announcement): string {
  const { revision, phase, step, weight, reason, message } = progress;
  return JSON.stringify({
    type: `canary.${event.replace(/\B[A-Z]/g, '_$&').toLowerCase()}`,
    timestamp: new Date(at).toISOString(),
    data: { namespace, name, revision, phase, step, weight, reason, message },
  });
}

/** Signed anew for each attempt, as receivers refuse an old timestamp. */
function signedHeaders({ id, body, webhook }: Delivery): string[] {
  const timestamp = String(Math.floor(Date.now() / 1000));
  const signer = createHmac('sha256', Buffer.from(webhook.key, 'base64'));
  return Object.entries({
    'content-type': 'application/json',
    'webhook-id': id,
    'webhook-timestamp': timestamp,
    'webhook-signature': `v1,${signer.update(`${id}.${timestamp}.${body}`).digest('base64')}`,
  }).flat();
}

/** Sends each webhook its events in order. One that is down delays no other, and never a release. */
export class Webhooks {
  readonly #post: PostWebhook;
  readonly #log: Logger;
  readonly #firstRetryMs: number;
  readonly #queues = new Map<string, Delivery[]>();
  readonly #stopping = new AbortController();

  constructor(post: PostWebhook, log: Logger, firstRetryMs = FIRST_RETRY_MS) {
    this.#post = post;
    this.#log = log;
    this.#firstRetryMs = firstRetryMs;
  }

  send(announcement: Announcement): void {
    const { plan, event } = announcement;
    for (const webhook of plan.webhooks.filter(({ events }) => events.includes(event))) {
      const name = `${plan.namespace}/${plan.name}/${webhook.name}`;
      const delivery = { id: `msg_${announcementId(announcement)}`, body: payload(announcement), webhook };
      const queue = this.#queues.get(name);
      if (!queue) void this.#drain(name, [delivery]);
      else if (queue.push(delivery) > MAX_QUEUED) this.#drop(name, queue.shift()!, 'the queue is full');
    }
  }

  stop(): void {
    this.#stopping.abort();
  }

  async #drain(name: string, queue: Delivery[]): Promise<void> {
    this.#queues.set(name, queue);
    for (let next = queue.shift(); next; next = queue.shift()) {
      const failure = await this.#deliver(next);
      if (failure !== undefined) this.#drop(name, next, failure);
    }
    this.#queues.delete(name);
  }

  /** Gives the reason when it gives up. */
  async #deliver(delivery: Delivery): Promise<string | undefined> {
    const { signal } = this.#stopping;
    const { url, egressProxy } = delivery.webhook;
    for (let attempt = 1; !signal.aborted; attempt++) {
      const outcome = await this.#post(url, signedHeaders(delivery), delivery.body, egressProxy).catch(
        (error: Error) => error.message || String(error),
      );
      if (typeof outcome === 'number' && outcome >= 200 && outcome < 300) return undefined;
      if (outcome === GONE || attempt === MAX_ATTEMPTS) {
        return typeof outcome === 'number' ? `it answered ${outcome}` : outcome;
      }
      await pause(backoffMs(attempt - 1, this.#firstRetryMs, MAX_RETRY_MS), signal);
    }
    return 'this process no longer runs the release';
  }

  // The URL stays out of the log, as its path is often a secret.
  #drop(webhook: string, { id }: Delivery, reason: string): void {
    this.#log.warn({ webhook, id, reason }, 'dropped a webhook event');
  }
}
