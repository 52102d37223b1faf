import { randomBytes } from 'node:crypto';
import type { Logger } from 'pino';
import { pause } from '../../common/backoff.ts';
import { hasStatus } from '../kube/api.ts';
import type { KubeClient } from '../kube/client.ts';
import { createEvent } from '../kube/events.ts';
import { WorkQueue } from '../kube/work-queue.ts';
import type { KubeObject, ObjectKey } from '../objects.ts';

const NAMESPACES_AT_ONCE = 4;
const SPACING_MS = 200;

export interface ProblemEventsOptions {
  client: KubeClient;
  log: Logger;
  objects: ReadonlyMap<ObjectKey, KubeObject>;
  /** Absent once the problem is gone. */
  detail(key: ObjectKey, reason: string): string | undefined;
}

interface Waiting {
  key: ObjectKey;
  reason: string;
  id: string;
}

/** Records a Warning Event for each new problem. Namespaces take turns, so that none can crowd out another. */
export class ProblemEvents {
  readonly #options: ProblemEventsOptions;
  /** By namespace, then by object and reason. */
  readonly #waiting = new Map<string, Map<string, Waiting>>();
  readonly #queue: WorkQueue;
  readonly #stopping = new AbortController();

  constructor(options: ProblemEventsOptions) {
    this.#options = options;
    this.#queue = new WorkQueue({
      concurrency: NAMESPACES_AT_ONCE,
      work: (namespace) => this.#takeTurn(namespace),
      onError: (namespace, error) =>
        options.log.warn({ namespace, error: String(error) }, 'cannot record an Event; retrying'),
    });
  }

  add(key: ObjectKey, reason: string): void {
    const [, namespace = ''] = key.split('/');
    const line = this.#waiting.get(namespace) ?? new Map<string, Waiting>();
    line.set(`${key} ${reason}`, { key, reason, id: randomBytes(8).toString('hex') });
    if (!this.#waiting.has(namespace)) this.#queue.add(namespace);
    this.#waiting.set(namespace, line);
  }

  stop(): void {
    this.#queue.stop();
    this.#stopping.abort();
  }

  async #takeTurn(namespace: string): Promise<void> {
    const line = this.#waiting.get(namespace)!;
    for (const [name, waiting] of line) {
      const sent = await this.#record(waiting);
      if (line.get(name) === waiting) line.delete(name);
      if (!sent) continue;
      await pause(SPACING_MS, this.#stopping.signal);
      break;
    }
    if (line.size > 0) this.#queue.add(namespace);
    else this.#waiting.delete(namespace);
  }

  /** Gives whether it called the API server. */
  async #record({ key, reason, id }: Waiting): Promise<boolean> {
    const { client, log, objects, detail } = this.#options;
    const object = objects.get(key);
    const note = detail(key, reason);
    if (!object || note === undefined) return false;
    const { namespace, name, uid } = object.metadata;
    const regarding = { apiVersion: object.apiVersion, kind: object.kind, namespace, name, uid };
    await createEvent(
      client,
      { id, at: Date.now(), regarding, type: 'Warning', action: 'Compile', reason, note },
      this.#stopping.signal,
    ).catch((error: unknown) => {
      // Trying again mends none of these, and 409 means that an earlier attempt did arrive.
      if (!hasStatus(error, 400, 403, 404, 409, 422)) throw error;
      if (!hasStatus(error, 409)) log.warn({ object: key, error: String(error) }, 'cannot record an Event');
    });
    return true;
  }
}
