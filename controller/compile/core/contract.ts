import type { GatewayParametersSpec } from '../../../crds/gateway-parameters/schema.ts';
import type { ConfigDelta } from '../../../common/config/resources.ts';
import type { RedisSettings } from '../../../common/config/settings.ts';
import type { ObjectChange, ObjectKey } from '../../objects.ts';
import type { Access } from './access.ts';
import type { Certificates } from './certificates.ts';
import type { Graph } from './graph/graph.ts';
import type { Store } from './store.ts';

export interface KeyReference {
  name: string;
  key: string;
}

/**
 * Reads from the namespace of the object being compiled, and only from there. Each read is recorded
 * as a dependency. What is missing throws a CompileError at `field`.
 */
export interface References {
  /** The contents are made up, so nothing in a spec can be checked against them. */
  areStandIns?: true;
  secretValue(reference: KeyReference, field: string): Buffer;
  configMapValue(reference: KeyReference, field: string): string;
  configMapBytes(reference: KeyReference, field: string): Buffer;
}

export interface CompilerOptions {
  /** In a cluster, no backend or policy URL may name a loopback or link-local address. */
  inCluster: boolean;
  /** What our GatewayClasses name. Absent: any of Sluice's names, as files belong to no one release. */
  controllerName?: string;
  /** For Gateways whose parameters name no Redis. */
  redis?: RedisSettings;
  /** Proxies may have outlived an earlier compiler, so even a Gateway that it never accepted gets a config. */
  proxiesMayBeOlder?: boolean;
}

/** What every stage of the compiler is built on. */
export interface Context {
  graph: Graph;
  store: Store;
  options: CompilerOptions;
  access: Access;
  certificates: Certificates;
}

/** What the running system knows of a Gateway, and the manifests cannot say. */
export interface GatewayState {
  addresses: { type: 'IPAddress' | 'Hostname'; value: string; routability?: string }[];
  /** Which of the addresses that it asks for it lacks, and why. */
  unassigned?: string;
  /** Why it is not programmed: no proxy has acked, a port is taken, an address is not usable. */
  pending?: {
    reason: 'Pending' | 'Invalid' | 'NoResources' | 'AddressNotAssigned' | 'AddressNotUsable';
    message: string;
  };
}

type Section<Name extends keyof GatewayParametersSpec> = NonNullable<GatewayParametersSpec[Name]>;
type Amounts = NonNullable<Section<'resources'>['requests']>;

/** How a Gateway's proxies run in a cluster, with every layer merged and every default filled in. */
export interface Workload {
  kind: Section<'workload'>;
  scale: { replicas: number } | Required<Section<'autoscaling'>>;
  disruptionBudget: Required<Section<'disruptionBudget'>>;
  spreading: Section<'spreading'>;
  resources: { requests: Required<Amounts>; limits: Amounts & Required<Pick<Amounts, 'memory'>> };
  /** As asked for. `workerCount` tells how many run. */
  workers: number | 'Auto';
  service: Section<'service'> & Required<Pick<Section<'service'>, 'type' | 'externalTrafficPolicy'>>;
  pod: Section<'pod'>;
  adminPort: number;
  shutdown: { delayMs: number; drainMs: number };
}

/** What must run in a cluster for one accepted Gateway. */
export interface Infrastructure {
  namespace: string;
  name: string;
  uid: string;
  className: string;
  labels: Record<string, string>;
  annotations: Record<string, string>;
  /** The IP addresses that the Gateway asks for. */
  addresses: string[];
  /** Every entry of its `spec.addresses`, if any asks for a routability. */
  scopedAddresses?: { value?: string; routability?: string }[];
  ports: { port: number; protocol: 'TCP' | 'UDP' }[];
  workload: Workload;
}

/** The writer adds `lastTransitionTime`, as compiling has no clock. */
export interface Condition {
  type: string;
  status: 'True' | 'False' | 'Unknown';
  reason: string;
  message: string;
  observedGeneration: number;
}

export interface Problem {
  field: string;
  reason: string;
  message: string;
}

export interface Report {
  /** The object's `status`, holding only our own entries in `parents` and `ancestors`. */
  status: Record<string, unknown>;
  /** Every fault behind a false condition, with the field that causes it. */
  problems: Problem[];
}

/**
 * A kind whose objects are run over time adds itself here, by declaration merging. The compiler gives
 * each object a plan, and whoever runs that reports its progress.
 */
export interface RunningKinds {}
export type Plan = RunningKinds[keyof RunningKinds]['plan'];
export type Progress = RunningKinds[keyof RunningKinds]['progress'];

/** Only what changed. Gateways are keyed `namespace/name`, and `undefined` means no longer ours. */
export interface CompileOutput {
  configs: Map<string, ConfigDelta | undefined>;
  infrastructure: Map<string, Infrastructure | undefined>;
  reports: Map<ObjectKey, Report | undefined>;
  plans: Map<ObjectKey, Plan | undefined>;
}

/** Pure and incremental: no I/O, no clock, and inputs are never mutated. */
export interface Compiler {
  apply(changes: readonly ObjectChange[]): CompileOutput;
  /** Until this is called for a Gateway, it is pending with no address. */
  setGatewayState(gateway: string, state: GatewayState): CompileOutput;
  /** Until this is called for an object with a plan, its status says how far it has come. */
  setProgress(key: ObjectKey, progress: Progress | undefined): CompileOutput;
}
