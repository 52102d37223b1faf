import { isIP } from 'node:net';
import { isLocalOnly } from '../../../common/net/address.ts';
import type { EndpointConfig } from '../../../common/config/resources.ts';
import type { EndpointSliceContent, ServicePort, ServiceSpec, SlicePort } from '../core/api/core.ts';
import type { Context, Problem } from '../core/contract.ts';
import { Index, joinKey, marks, splitKey } from '../core/graph/collections.ts';
import type { KeySet } from '../core/graph/graph.ts';
import type { Outputs } from '../core/outputs.ts';
import { problem, quote, report } from '../core/problems.ts';
import { nameOf, type Stored } from '../core/store.ts';
import { findPort, parseBackendId } from './backend-id.ts';

export const SERVICE_LABEL = 'kubernetes.io/service-name';

function serviceOf(slice: Stored | undefined): string | undefined {
  const name = slice?.labels?.[SERVICE_LABEL];
  return slice && name !== undefined ? `${slice.namespace}/${name}` : undefined;
}

/** Kubernetes pairs ports by name. People who write files leave names out, which is fine if it is clear. */
function pairPort(
  service: ServiceSpec,
  port: ServicePort,
  offered: SlicePort[],
  forgiving: boolean,
): number | undefined {
  const named = offered.filter((each) => (each.name ?? '') === (port.name ?? ''));
  if (!forgiving || named.length === 1) return named[0]?.port;
  const candidates = offered.filter((each) => !each.name || !port.name);
  const sameNumber = candidates.find((each) => each.port === (port.targetPort ?? port.port));
  return (sameNumber ?? (service.ports?.length === 1 && offered.length === 1 ? candidates[0] : undefined))
    ?.port;
}

function endpointsOf(slice: EndpointSliceContent, port: number, inCluster: boolean): EndpointConfig[] {
  const endpoints = new Map<string, EndpointConfig>();
  for (const { addresses, conditions, zone } of slice.endpoints ?? []) {
    const ready = conditions?.ready ?? true;
    const terminating = conditions?.terminating === true;
    if (!(terminating ? (conditions.serving ?? ready) : ready)) continue;
    // To Kubernetes the further addresses of an endpoint mean nothing; in a file they are meant as more servers.
    for (const address of inCluster ? addresses.slice(0, 1) : addresses) {
      if (!isIP(address) || (inCluster && isLocalOnly(address))) continue;
      const endpoint = zone ? { address, port, zone } : { address, port };
      if (!terminating) endpoints.set(address, endpoint);
      else if (!endpoints.has(address)) endpoints.set(address, { ...endpoint, terminating });
    }
  }
  return [...endpoints.values()].sort((a, b) => (a.address < b.address ? -1 : 1));
}

/** A dual-stack pod is listed in a slice of each family, and counts only in the Service's first. */
function withoutTwins(
  slice: EndpointSliceContent,
  service: ServiceSpec,
  siblings: () => (EndpointSliceContent | undefined)[],
): EndpointSliceContent {
  const family = service.ipFamilies?.[0] === 'IPv6' ? 6 : 4;
  const isFirst = ({ addresses }: { addresses: string[] }): boolean => isIP(addresses[0] ?? '') === family;
  const endpoints = slice.endpoints ?? [];
  // Reading the siblings makes this slice depend on them, which a single-stack Service is spared.
  if (endpoints.every((each) => each.targetRef?.name === undefined || isFirst(each))) return slice;
  const listed = siblings().flatMap((each) => each?.endpoints?.filter(isFirst) ?? []);
  const pods = new Set(listed.flatMap(({ targetRef }) => targetRef?.name ?? []));
  return {
    ...slice,
    endpoints: endpoints.filter((each) => isFirst(each) || !pods.has(each.targetRef?.name ?? '')),
  };
}

/** What keeps a slice that someone wrote in a file from giving any endpoint. */
function sliceProblems({ store }: Context, slice: Stored<EndpointSliceContent>): Problem[] {
  const problems: Problem[] = [];
  const name = serviceOf(slice);
  const service = name === undefined ? undefined : store.all('Service').get(`Service/${name}`)?.spec;
  if (!service) {
    const message = `set the label ${SERVICE_LABEL} to the name of a Service in this namespace`;
    problems.push(problem('Invalid', 'metadata.labels', message));
  } else if (service.ports?.every((port) => !pairPort(service, port, slice.spec.ports ?? [], true))) {
    problems.push(
      problem('Invalid', 'ports', `no port pairs with one of Service ${name}; give them the same name`),
    );
  }
  for (const [index, { addresses }] of (slice.spec.endpoints ?? []).entries()) {
    for (const address of addresses.filter((each) => !isIP(each))) {
      const message = `${quote(address)} is not an IP address; for a hostname use a Service of type ExternalName`;
      problems.push(problem('Invalid', `endpoints[${index}].addresses`, message));
    }
  }
  return problems;
}

/** The keys of each Service's slices, by its `namespace/name`. */
export function indexSlices({ graph, store }: Context): Index<string> {
  const slices = store.all('EndpointSlice');
  return new Index(graph, [slices], (key) => {
    const service = serviceOf(slices.get(key));
    return service === undefined ? [] : [[service, key] as const];
  });
}

/** `backendUses` has a key for each Gateway and backend that it uses. */
export function emitEndpoints(
  context: Context,
  outputs: Outputs,
  backendUses: KeySet,
  slicesByService: Index<string>,
  isViaService: (use: string) => boolean,
): void {
  const { graph, store, options } = context;
  const slices = store.all('EndpointSlice');

  const sliceUses = new Index(graph, [backendUses], (use) => {
    if (isViaService(use)) return [];
    const { service } = parseBackendId(splitKey(use)[1]);
    return marks(slicesByService.values(service).map((slice) => joinKey(use, slice)));
  });

  outputs.resources([sliceUses], (use) => {
    const [gateway, backend, key] = splitKey(use);
    const name = parseBackendId(backend);
    const service = store.all('Service').get(`Service/${name.service}`)?.spec;
    const slice = slices.get(key)?.spec;
    if (!service || !slice || service.type === 'ExternalName') return [];
    const servicePort = findPort(service, name);
    const port = servicePort && pairPort(service, servicePort, slice.ports ?? [], !options.inCluster);
    const siblings = () => slicesByService.values(name.service).map((each) => slices.get(each)?.spec);
    const endpoints = port
      ? endpointsOf(withoutTwins(slice, service, siblings), port, options.inCluster)
      : [];
    if (endpoints.length === 0) return [];
    return [[gateway, { type: 'endpoints', id: `${backend}@${nameOf(key)}`, backend, endpoints }]];
  });

  if (options.inCluster) return;
  outputs.reports([slices], (key) => {
    const slice = slices.get(key);
    const problems = slice ? sliceProblems(context, slice) : [];
    return problems.length > 0 ? report({}, problems) : undefined;
  });
}
