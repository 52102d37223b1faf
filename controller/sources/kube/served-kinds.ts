import { GATEWAY_API_GROUP, GROUP } from '../../../crds/names.ts';
import type { KubeClient } from '../../kube/client.ts';
import { NOT_SERVED } from '../../compile/core/installed-api.ts';
import { keyOf, type ObjectChange } from '../../objects.ts';
import { apiVersionOf, hasStatus, resourcePath, type ResourceType } from '../../kube/api.ts';
import { type WatchedKind, watchedKind } from '../../kinds.ts';

const GATEWAY_API_INSTALL =
  'kubectl apply --server-side -f https://github.com/kubernetes-sigs/gateway-api/releases/download/v1.7.1/standard-install.yaml';

export const CRD_TYPE: ResourceType = { ...watchedKind('CustomResourceDefinition')!, version: 'v1' };

export function isCustom({ group }: WatchedKind): boolean {
  return group === GATEWAY_API_GROUP || group === GROUP;
}

/** Without one of our own kinds, a route that a policy should guard would be served open. */
export function isRequired({ group, kind }: WatchedKind): boolean {
  return group === GROUP || kind === 'GatewayClass' || kind === 'Gateway';
}

export function crdName({ plural, group }: WatchedKind): string {
  return `${plural}.${group}`;
}

/**
 * The best version that both sides know. It is read from the definition, because the discovery
 * documents lag behind it, and a kind that is wrongly taken as absent would count as empty.
 */
export async function servedVersion(client: KubeClient, kind: WatchedKind): Promise<string | undefined> {
  const definition = await client.get<{ spec: { versions: { name: string; served: boolean }[] } }>(
    resourcePath(CRD_TYPE, undefined, crdName(kind)),
  );
  const served = definition?.spec.versions.filter((version) => version.served).map(({ name }) => name);
  return kind.versions.find((version) => served?.includes(version));
}

/** The best version of an optional built-in kind that we may list. */
export async function listableVersion(client: KubeClient, kind: WatchedKind): Promise<string | undefined> {
  for (const version of kind.versions) {
    try {
      await client.request('GET', resourcePath({ ...kind, version }), { query: { limit: 1 } });
      return version;
    } catch (error) {
      if (!hasStatus(error, 403, 404)) throw error;
    }
  }
  return undefined;
}

/** Tells the compiler whether an optional built-in kind is there. */
export function availability(kind: WatchedKind, served: boolean): ObjectChange {
  const metadata = { name: crdName(kind), annotations: { [NOT_SERVED]: '' } };
  const object = { apiVersion: apiVersionOf(CRD_TYPE), kind: CRD_TYPE.kind, metadata };
  return served ? { key: keyOf(object) } : { key: keyOf(object), object };
}

export function installAdvice(missing: WatchedKind[]): string {
  const advice = [`Waiting for these CRDs: ${missing.map(crdName).join(', ')}.`];
  if (missing.some(({ group }) => group === GATEWAY_API_GROUP)) {
    advice.push(`Install the Gateway API with \`${GATEWAY_API_INSTALL}\`.`);
  }
  if (missing.some(({ group }) => group === GROUP)) {
    advice.push("Install Sluice's own with its Helm chart.");
  }
  return [...advice, 'No restart is needed.'].join(' ');
}
