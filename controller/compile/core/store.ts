import { GROUP } from '../../../crds/names.ts';
import { type KubeObject, type ObjectChange, type ObjectKey, objectKey } from '../../objects.ts';
import type { DataContent, EndpointSliceContent, ServiceSpec } from './api/core.ts';
import type {
  BackendTlsPolicySpec,
  GatewayClassSpec,
  GatewaySpec,
  ListenerSetSpec,
  ReferenceGrantSpec,
} from './api/gateways.ts';
import type { RouteKind, RouteSpec } from './api/routes.ts';
import { Input } from './graph/collections.ts';
import type { Graph } from './graph/graph.ts';

interface Specs extends Record<RouteKind, RouteSpec> {
  GatewayClass: GatewayClassSpec;
  Gateway: GatewaySpec;
  ListenerSet: ListenerSetSpec;
  ReferenceGrant: ReferenceGrantSpec;
  BackendTLSPolicy: BackendTlsPolicySpec;
  Service: ServiceSpec;
  EndpointSlice: EndpointSliceContent;
  Secret: DataContent;
  ConfigMap: DataContent;
  ClusterTrustBundle: { trustBundle?: string };
  CustomResourceDefinition: { annotations?: Record<string, string> };
}

/** Our own kinds are `unknown` until their schemas have parsed them. */
type SpecOf<Kind> = Kind extends keyof Specs ? Specs[Kind] : unknown;

/** An object without its status and bookkeeping, so that a change to those alone compares equal. */
export interface Stored<Spec = unknown> {
  key: ObjectKey;
  kind: string;
  namespace: string;
  name: string;
  uid: string;
  generation: number;
  /** Sorts the oldest first, then by namespace and name. */
  seniority: string;
  deleting: boolean;
  labels: Record<string, string> | undefined;
  spec: Spec;
  refusal: string | undefined;
}

/** An object from a file has not been created yet, which makes it the youngest. */
const NOT_YET_CREATED = '9999';

function contentOf(object: KubeObject): unknown {
  switch (object.kind) {
    case 'Secret':
    case 'ConfigMap':
      return { data: object.data, binaryData: object.binaryData };
    case 'EndpointSlice':
      return { ports: object.ports, endpoints: object.endpoints };
    case 'CustomResourceDefinition':
      return { annotations: object.metadata.annotations };
    default:
      return object.spec ?? {};
  }
}

/** Comparing and serialising recurse, and the API server lets a free-form value nest 10,000 deep. */
export const MAX_NESTING = 100;

function nestsBeyond(value: unknown, levels: number): boolean {
  if (typeof value !== 'object' || value === null) return false;
  return levels === 0 || Object.values(value).some((inner) => nestsBeyond(inner, levels - 1));
}

/** Keeps the other fields of a spec that nests too deep, so that a policy still closes its targets. */
function withinNesting(stored: Stored): Stored {
  if (!nestsBeyond(stored.spec, MAX_NESTING)) return stored;
  const fields = Object.entries(stored.spec as object);
  const spec = Object.fromEntries(fields.filter(([, value]) => !nestsBeyond(value, MAX_NESTING - 1)));
  return { ...stored, spec, refusal: `nest values at most ${MAX_NESTING} deep` };
}

function toStored(key: ObjectKey, object: KubeObject, refusal: string | undefined): Stored {
  const { kind, metadata } = object;
  const { name, namespace = '' } = metadata;
  const stored = {
    key,
    kind,
    namespace,
    name,
    uid: metadata.uid ?? '',
    generation: metadata.generation ?? 1,
    seniority: [metadata.creationTimestamp ?? NOT_YET_CREATED, nameOf(key), kind].join(' '),
    deleting: metadata.deletionTimestamp != null,
    labels: metadata.labels,
    spec: contentOf(object),
    refusal,
  };
  // Only our own kinds have free-form fields.
  return object.apiVersion.startsWith(`${GROUP}/`) ? withinNesting(stored) : stored;
}

export function kindOf(key: ObjectKey): string {
  return key.slice(0, key.indexOf('/'));
}

/** `namespace/name`. */
export function nameOf(key: ObjectKey): string {
  return key.slice(key.indexOf('/') + 1);
}

/** How a message names an object: `Service shop/orders`, or `GatewayClass sluice`. */
export function describe(key: ObjectKey): string {
  return key.replace(/\/\/?/, ' ');
}

export function notExisting(key: ObjectKey): string {
  return `${describe(key)} does not exist; create it or correct the name`;
}

export function bySeniority(a: { seniority: string }, b: { seniority: string }): number {
  return a.seniority < b.seniority ? -1 : 1;
}

/** The graph's inputs: every object, by kind. */
export class Store {
  readonly #inputs: Map<string, Input<Stored>>;
  /** The API group of each kind. */
  readonly groups: ReadonlyMap<string, string>;
  /** Which classes are ours. */
  readonly controllerName: string | undefined;

  constructor(graph: Graph, kinds: readonly { kind: string; group: string }[], controllerName?: string) {
    this.controllerName = controllerName;
    this.#inputs = new Map(kinds.map(({ kind }) => [kind, new Input(graph)]));
    this.groups = new Map(kinds.map(({ kind, group }) => [kind, group]));
  }

  apply({ key, object, refusal }: ObjectChange): void {
    this.#inputs.get(kindOf(key))?.set(key, object && toStored(key, object, refusal));
  }

  all<Kind extends string>(kind: Kind): Input<Stored<SpecOf<Kind>>> {
    const input = this.#inputs.get(kind);
    if (!input) throw new Error(`${kind} is not a watched kind`);
    return input as Input<Stored<SpecOf<Kind>>>;
  }

  find<Kind extends string>(kind: Kind, namespace: string, name: string): Stored<SpecOf<Kind>> | undefined {
    return this.all(kind).get(objectKey(kind, namespace, name));
  }

  get(key: ObjectKey): Stored | undefined {
    return this.all(kindOf(key)).get(key);
  }

  route(key: ObjectKey): Stored<RouteSpec> | undefined {
    return this.all(kindOf(key) as RouteKind).get(key);
  }
}
