import type { EndpointSliceContent, ServiceSpec } from '../../compile/core/api/core.ts';
import { SERVICE_LABEL } from '../../compile/backends/endpoints.ts';
import { watchedKind } from '../../kinds.ts';
import { identityOf, type KubeObject, type ObjectMeta } from '../../objects.ts';

/** Fails to compile once the compiler's type gains a field that is not kept here. */
type Every<Type> = Record<keyof Type, unknown>;
type SliceEndpoint = NonNullable<EndpointSliceContent['endpoints']>[number];

function sliceMetadata({ name, namespace, uid, resourceVersion, labels }: ObjectMeta): ObjectMeta {
  const service = labels?.[SERVICE_LABEL];
  return {
    name,
    namespace,
    uid,
    resourceVersion,
    labels: service === undefined ? undefined : { [SERVICE_LABEL]: service },
  };
}

function trimEndpoint({
  addresses,
  conditions,
  nodeName,
  zone,
  targetRef,
}: SliceEndpoint): Every<SliceEndpoint> {
  return { addresses, conditions, nodeName, zone, targetRef: targetRef && { name: targetRef.name } };
}

/** Keeps only what the compiler reads of the kinds that a cluster has most of, with routes or without. */
export function trim(object: KubeObject): KubeObject {
  const { apiVersion, kind, metadata } = object;
  // Not even annotations, where tools leave copies of a Secret.
  if (watchedKind(kind)?.fetchedByName) return { apiVersion, kind, metadata: identityOf(metadata) };
  if (kind === 'Service') {
    const { type, externalName, clusterIP, ipFamilies, ports } = (object.spec ?? {}) as ServiceSpec;
    const spec: Every<ServiceSpec> = { type, externalName, clusterIP, ipFamilies, ports };
    return { apiVersion, kind, metadata: { ...identityOf(metadata), labels: metadata.labels }, spec };
  }
  if (kind !== 'EndpointSlice') return object;
  const { ports, endpoints } = object as EndpointSliceContent;
  return {
    apiVersion,
    kind,
    metadata: sliceMetadata(metadata),
    ports,
    endpoints: endpoints?.map(trimEndpoint),
  };
}
