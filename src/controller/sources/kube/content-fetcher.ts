import type { Logger } from 'pino';
import { backoffMs, pause } from '../../../protocol/backoff.ts';
import { AUTHORITY_SECRET_TYPE } from '../../feed/authority-secret.ts';
import { typeOf } from '../../kinds.ts';
import type { KubeClient } from '../../kube/client.ts';
import { resourcePath } from '../../kube/paths.ts';
import { identityOf, type KubeObject } from '../../objects.ts';

const FETCH_TIMEOUT_MS = 10_000;

const READABLE_SECRETS_SELECTOR = [
  'helm.sh/release.v1',
  'kubernetes.io/service-account-token',
  'kubernetes.io/dockercfg',
  'kubernetes.io/dockerconfigjson',
  'bootstrap.kubernetes.io/token',
  AUTHORITY_SECRET_TYPE,
]
  .map((type) => `type!=${type}`)
  .join(',');

/** Leaves out the objects of a kind that the compiler must not see, even when they are named. */
export function fieldSelectorOf(kind: string): string | undefined {
  return kind === 'Secret' ? READABLE_SECRETS_SELECTOR : undefined;
}

/** Fetches single Secrets and ConfigMaps. A failure is never taken for an absence: it is tried again. */
export class ContentFetcher {
  readonly #client: KubeClient;
  readonly #log: Logger;
  readonly #stopping = new AbortController();
  readonly #failing = new Set<KubeObject>();

  constructor(client: KubeClient, log: Logger) {
    this.#client = client;
    this.#log = log;
  }

  get failing(): boolean {
    return this.#failing.size > 0;
  }

  /** After `stop`, what it gives means nothing. */
  async fetch(listed: KubeObject): Promise<KubeObject | undefined> {
    const { signal } = this.#stopping;
    const { namespace, name, resourceVersion } = listed.metadata;
    for (let failures = 0; !signal.aborted; failures++) {
      try {
        // A version lets the server answer from its cache at once. After a restore of etcd it is too new.
        const object = await this.#read(listed, failures === 0 ? resourceVersion : undefined);
        this.#failing.delete(listed);
        return object;
      } catch (error) {
        if (signal.aborted) break;
        this.#failing.add(listed);
        this.#log.warn(
          { kind: listed.kind, namespace, name, error: String(error) },
          'cannot fetch; retrying',
        );
        await pause(backoffMs(failures, 100, 5_000), signal);
      }
    }
    return undefined;
  }

  stop(): void {
    this.#stopping.abort();
  }

  /** As a list of one, which takes no more rights than the watch, and can exclude types as that does. */
  async #read(listed: KubeObject, resourceVersion: string | undefined) {
    const { apiVersion, kind, metadata } = listed;
    const { items } = await this.#client.request<{ items: KubeObject[] | null }>(
      'GET',
      resourcePath(typeOf(listed), metadata.namespace),
      {
        query: {
          fieldSelector: [`metadata.name=${metadata.name}`, fieldSelectorOf(kind)].filter(Boolean).join(),
          resourceVersion,
          resourceVersionMatch: resourceVersion && 'NotOlderThan',
        },
        signal: AbortSignal.any([this.#stopping.signal, AbortSignal.timeout(FETCH_TIMEOUT_MS)]),
      },
    );
    const [item] = items ?? [];
    return item && { ...item, apiVersion, kind, metadata: identityOf(item.metadata) };
  }
}
