import type { EndpointSliceContent, ServiceSpec } from '../../compile/api/core.ts';
import { watchedKind } from '../../kinds.ts';
import { identityOf, type KubeObject, type ObjectMeta } from '../../objects.ts';

/** Fails to compile once the compiler's type gains a field that is not kept here. */
type Every<Type> = Record<keyof Type, unknown>;
type SliceEndpoint = NonNullable<EndpointSliceContent['endpoints']>[number];

function essentials(metadata: ObjectMeta): ObjectMeta {
  const { name, namespace, uid, resourceVersion, creationTimestamp, deletionTimestamp, labels } = metadata;
  return { name, namespace, uid, resourceVersion, creationTimestamp, deletionTimestamp, labels };
}

function trimEndpoint({ addresses, conditions, nodeName, zone }: SliceEndpoint): Every<SliceEndpoint> {
  return { addresses, conditions, nodeName, zone };
}

/** Keeps only what the compiler reads of the kinds that a cluster has most of, with routes or without. */
export function trim(object: KubeObject): KubeObject {
  const { apiVersion, kind, metadata } = object;
  // Not even annotations, where tools leave copies of a Secret.
  if (watchedKind(kind)?.fetchedByName) return { apiVersion, kind, metadata: identityOf(metadata) };
  if (kind === 'Service') {
    const { type, externalName, ports } = (object.spec ?? {}) as ServiceSpec;
    const spec: Every<ServiceSpec> = { type, externalName, ports };
    return { apiVersion, kind, metadata: essentials(metadata), spec };
  }
  if (kind !== 'EndpointSlice') return object;
  const { ports, endpoints } = object as EndpointSliceContent;
  return { apiVersion, kind, metadata: essentials(metadata), ports, endpoints: endpoints?.map(trimEndpoint) };
}
