import { isDeepStrictEqual } from 'node:util';
import type { Logger } from 'pino';
import { GATEWAY_API_GROUP, GROUP } from '../../crds/names.ts';
import type { Report } from '../compile/core/contract.ts';
import { kindOf } from '../compile/core/store.ts';
import { typeOf, watchedKind } from '../kinds.ts';
import { hasStatus, resourcePath } from '../kube/api.ts';
import type { KubeClient } from '../kube/client.ts';
import { WorkQueue } from '../kube/work-queue.ts';
import type { KubeObject, ObjectKey } from '../objects.ts';
import { mergeStatus } from './merge-status.ts';

const CONCURRENT_WRITES = 8;

export type WriteResult = 'written' | 'conflict' | 'failed';

export interface StatusWriterOptions {
  client: KubeClient;
  log: Logger;
  objects: ReadonlyMap<ObjectKey, KubeObject>;
  controllerName: string;
  reports: { get(key: ObjectKey): Report | undefined };
  /** Whether the report is not to be written yet. Whoever withholds it calls `review` afterwards. */
  isWithheld(key: ObjectKey): boolean;
  onResult(result: WriteResult): void;
}

/** Brings each object's status in line with its report, and writes only when the two differ. */
export class StatusWriter {
  readonly #options: StatusWriterOptions;
  readonly #queue: WorkQueue;
  readonly #stopping = new AbortController();
  /** Copies that our own write has outdated. The watch is about to bring the next one. */
  readonly #outdated = new WeakSet<KubeObject>();

  constructor(options: StatusWriterOptions) {
    this.#options = options;
    this.#queue = new WorkQueue({
      concurrency: CONCURRENT_WRITES,
      work: (key) => this.#write(key),
      onError: (object, error) => {
        const conflict = hasStatus(error, 409);
        options.onResult(conflict ? 'conflict' : 'failed');
        if (!conflict) options.log.warn({ object, error: String(error) }, 'cannot write status; retrying');
      },
    });
  }

  get backlog(): number {
    return this.#queue.size;
  }

  /** Call when an object or its report has changed. */
  review(key: ObjectKey): void {
    const group = watchedKind(kindOf(key))?.group;
    if (group === GATEWAY_API_GROUP || group === GROUP) this.#queue.add(key);
  }

  stop(): void {
    this.#queue.stop();
    this.#stopping.abort();
  }

  async #write(key: ObjectKey): Promise<void> {
    const { client, objects, reports } = this.#options;
    const object = objects.get(key);
    if (!object || this.#outdated.has(object) || this.#options.isWithheld(key)) return;
    const status = mergeStatus(object, reports.get(key)?.status, new Date(), this.#options.controllerName);
    if (isDeepStrictEqual(status, object.status ?? {})) return;

    const { apiVersion, kind, metadata } = object;
    try {
      // The resourceVersion makes this fail if anyone has written since, so no entry of theirs is lost.
      const path = `${resourcePath(typeOf(object), metadata.namespace, metadata.name)}/status`;
      const stored = await client.request<KubeObject>('PUT', path, {
        body: { apiVersion, kind, metadata, status },
        signal: this.#stopping.signal,
      });
      if (stored.metadata.resourceVersion !== metadata.resourceVersion) this.#outdated.add(object);
      this.#options.onResult('written');
    } catch (error) {
      if (!hasStatus(error, 404)) throw error;
    }
  }
}
