import { CA_SECRET_TYPE } from '../../stream/ca-secret.ts';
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
  CA_SECRET_TYPE,
]
  .map((type) => `type!=${type}`)
  .join(',');

/** Leaves out the objects of a kind that the compiler must not see, even when they are named. */
export function fieldSelectorOf(kind: string): string | undefined {
  return kind === 'Secret' ? READABLE_SECRETS_SELECTOR : undefined;
}

/** Fetches single Secrets and ConfigMaps. */
export class ContentFetcher {
  readonly #client: KubeClient;
  readonly #stopping = new AbortController();
  readonly #tried = new WeakSet<KubeObject>();

  constructor(client: KubeClient) {
    this.#client = client;
  }

  fetch(listed: KubeObject): Promise<KubeObject | undefined> {
    // A version lets the server answer from its cache at once. After a restore of etcd it is too new.
    const version = this.#tried.has(listed) ? undefined : listed.metadata.resourceVersion;
    this.#tried.add(listed);
    return this.#read(listed, version);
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
