import { CA_SECRET_TYPE } from '../../stream/ca-secret.ts';
import { typeOf } from '../../kinds.ts';
import type { KubeClient } from '../../kube/client.ts';
import { resourcePath } from '../../kube/api.ts';
import { identityOf, type KubeObject } from '../../objects.ts';
import type { NamedContentsOptions } from './named-contents.ts';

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

/** As a list of one, which takes no more rights than the watch, and can exclude types as that does. */
export async function readContent(
  client: KubeClient,
  named: KubeObject,
  signal: AbortSignal,
  resourceVersion?: string,
): Promise<KubeObject | undefined> {
  const { apiVersion, kind, metadata } = named;
  const query = {
    fieldSelector: [`metadata.name=${metadata.name}`, fieldSelectorOf(kind)].filter(Boolean).join(),
    resourceVersion,
    resourceVersionMatch: resourceVersion && 'NotOlderThan',
  };
  const path = resourcePath(typeOf(named), metadata.namespace);
  const { items } = await client.request<{ items: KubeObject[] | null }>('GET', path, { query, signal });
  const [item] = items ?? [];
  return item && { ...item, apiVersion, kind, metadata: identityOf(item.metadata) };
}

/** Fetches the Secrets and ConfigMaps that a watch has listed, until `stopping` aborts. */
export function contentFetcher(client: KubeClient, stopping: AbortSignal): NamedContentsOptions['fetch'] {
  const tried = new WeakSet<KubeObject>();
  return (listed) => {
    // A version lets the server answer from its cache at once. After a restore of etcd it is too new.
    const version = tried.has(listed) ? undefined : listed.metadata.resourceVersion;
    tried.add(listed);
    const signal = AbortSignal.any([stopping, AbortSignal.timeout(FETCH_TIMEOUT_MS)]);
    return readContent(client, listed, signal, version);
  };
}
