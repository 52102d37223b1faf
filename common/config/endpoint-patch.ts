import type { EndpointConfig, EndpointsResource } from './resources.ts';

/** Turns one version of an endpoints resource into the next. An address is unique within one. */
export interface EndpointPatch {
  id: string;
  /** New or changed. */
  set: EndpointConfig[];
  /** Addresses. */
  removed: string[];
}

function byAddress(endpoints: readonly EndpointConfig[]): Map<string, EndpointConfig> {
  return new Map(endpoints.map((endpoint) => [endpoint.address, endpoint]));
}

/** Gives nothing when the whole of `next` is no longer than the patch. */
export function diffEndpoints(last: EndpointsResource, next: EndpointsResource): EndpointPatch | undefined {
  const unseen = byAddress(last.endpoints);
  const set = next.endpoints.filter((endpoint) => {
    const before = unseen.get(endpoint.address);
    unseen.delete(endpoint.address);
    return JSON.stringify(before) !== JSON.stringify(endpoint);
  });
  const worthwhile = last.backend === next.backend && set.length + unseen.size < next.endpoints.length;
  return worthwhile ? { id: next.id, set, removed: [...unseen.keys()] } : undefined;
}

/** Sorted by address, as the compiler sorts them, so that the result equals what a snapshot would hold. */
export function patchEndpoints(last: EndpointsResource, { set, removed }: EndpointPatch): EndpointsResource {
  const endpoints = byAddress([...last.endpoints, ...set]);
  for (const address of removed) endpoints.delete(address);
  return { ...last, endpoints: [...endpoints.values()].sort((a, b) => (a.address < b.address ? -1 : 1)) };
}
