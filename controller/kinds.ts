import type { KindInfo } from '../crds/kind.ts';
import { GATEWAY_API_GROUP, GROUP, VERSION } from '../crds/names.ts';
import { CERTIFICATES_GROUP } from './compile/core/installed-api.ts';
import { kindOf } from './compile/core/store.ts';
import { FEATURES } from './features/index.ts';
import type { ResourceType } from './kube/api.ts';
import type { KubeObject, ObjectKey } from './objects.ts';

/** Our own kinds. */
export const KINDS: readonly KindInfo[] = FEATURES.map(({ kind }) => kind);

/** The policies that attach to Gateways and routes, by the name of their kind. */
export const ROUTE_POLICIES = new Map(
  FEATURES.filter((each) => 'policy' in each).map((each) => [each.kind.kind, each]),
);

/** The object is a policy of a kind that can refuse or hide something. */
export function canGuard(key: ObjectKey): boolean {
  return (ROUTE_POLICIES.get(kindOf(key))?.policy.guards ?? 'none') !== 'none';
}

export interface WatchedKind {
  kind: string;
  /** Empty for the core group. */
  group: string;
  /** Those that the compiler reads, best first. A cluster may serve only an older one, or none. */
  versions: readonly string[];
  plural: string;
  namespaced: boolean;
  /** A built-in kind that a cluster may have turned off. */
  optional?: boolean;
  /** The compiler reads nothing but `metadata`, so a source need not hold the rest. */
  metadataOnly?: boolean;
  /** The compiler reads only those that another object names, so a source need not hold the others. */
  fetchedByName?: boolean;
  /** It has no say in which route or policies a request meets. */
  outsideRouting?: boolean;
  /** Present for a policy, which may close its targets while it is not valid. */
  policy?: { closesTargets: boolean };
}

function namespaced(group: string, kind: string, plural: string, ...versions: string[]): WatchedKind {
  return { kind, group, versions, plural, namespaced: true };
}

function clusterScoped(group: string, kind: string, plural: string, ...versions: string[]): WatchedKind {
  return { kind, group, versions, plural, namespaced: false };
}

function ours(info: KindInfo): WatchedKind {
  const watched = namespaced(GROUP, info.kind, info.plural, VERSION);
  if (info.role === 'data') return { ...watched, outsideRouting: info.outsideRouting };
  if (info.role !== 'policy') return watched;
  return { ...watched, policy: { closesTargets: info.attachesTo === 'routes' || info.closesTargets } };
}

/** Every kind that the compiler reads. No two share a name, so an object's key needs no group. */
export const WATCHED_KINDS: readonly WatchedKind[] = [
  clusterScoped(GATEWAY_API_GROUP, 'GatewayClass', 'gatewayclasses', 'v1', 'v1beta1'),
  namespaced(GATEWAY_API_GROUP, 'Gateway', 'gateways', 'v1', 'v1beta1'),
  namespaced(GATEWAY_API_GROUP, 'ListenerSet', 'listenersets', 'v1'),
  namespaced(GATEWAY_API_GROUP, 'HTTPRoute', 'httproutes', 'v1', 'v1beta1'),
  namespaced(GATEWAY_API_GROUP, 'GRPCRoute', 'grpcroutes', 'v1'),
  namespaced(GATEWAY_API_GROUP, 'TLSRoute', 'tlsroutes', 'v1', 'v1alpha3', 'v1alpha2'),
  namespaced(GATEWAY_API_GROUP, 'TCPRoute', 'tcproutes', 'v1', 'v1alpha2'),
  namespaced(GATEWAY_API_GROUP, 'UDPRoute', 'udproutes', 'v1', 'v1alpha2'),
  namespaced(GATEWAY_API_GROUP, 'ReferenceGrant', 'referencegrants', 'v1', 'v1beta1'),
  {
    ...namespaced(GATEWAY_API_GROUP, 'BackendTLSPolicy', 'backendtlspolicies', 'v1', 'v1alpha3'),
    policy: { closesTargets: true },
  },
  ...KINDS.map(ours),
  namespaced('', 'Service', 'services', 'v1'),
  { ...namespaced('discovery.k8s.io', 'EndpointSlice', 'endpointslices', 'v1'), outsideRouting: true },
  { ...namespaced('', 'Secret', 'secrets', 'v1'), fetchedByName: true },
  { ...namespaced('', 'ConfigMap', 'configmaps', 'v1'), fetchedByName: true },
  {
    ...clusterScoped(
      CERTIFICATES_GROUP,
      'ClusterTrustBundle',
      'clustertrustbundles',
      'v1',
      'v1beta1',
      'v1alpha1',
    ),
    optional: true,
  },
  { ...clusterScoped('', 'Namespace', 'namespaces', 'v1'), metadataOnly: true },
  {
    ...clusterScoped('apiextensions.k8s.io', 'CustomResourceDefinition', 'customresourcedefinitions', 'v1'),
    metadataOnly: true,
  },
];

const byName = new Map(WATCHED_KINDS.map((watched) => [watched.kind, watched]));

export function watchedKind(kind: string): WatchedKind | undefined {
  return byName.get(kind);
}

/** Where the API server keeps an object of a watched kind. */
export function typeOf({ apiVersion, kind }: KubeObject): ResourceType {
  return { ...watchedKind(kind)!, version: apiVersion.slice(apiVersion.indexOf('/') + 1) };
}

export const GATEWAYS: ResourceType = { ...watchedKind('Gateway')!, version: 'v1' };
export const GATEWAY_CLASSES: ResourceType = { ...watchedKind('GatewayClass')!, version: 'v1' };
