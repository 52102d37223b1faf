import { quantityBytes } from '../../../../crds/fields/units.ts';
import type { GatewayParametersSpec } from '../../../../crds/gateway-parameters/schema.ts';
import { BYTES_PER_WORKER, MAX_WORKERS } from '../../../../common/config/settings.ts';
import type { Workload } from '../../core/contract.ts';
import { boundedMs, checkRanges, invalid, type ParametersLayer } from './layer.ts';
import { isReserved } from './reserved-keys.ts';

export const DEFAULT_WORKLOAD: Workload = {
  kind: 'Deployment',
  scale: { replicas: 2 },
  disruptionBudget: { enabled: true, maxUnavailable: 1 },
  spreading: [{ topologyKey: 'topology.kubernetes.io/zone' }],
  resources: { requests: { cpu: '100m', memory: '128Mi' }, limits: { memory: '512Mi' } },
  // More would take more memory, so a CPU limit alone never adds any.
  workers: 1,
  // With Cluster, allow lists and limits by address would see the nodes' addresses.
  service: { type: 'LoadBalancer', externalTrafficPolicy: 'Local' },
  pod: {},
  adminPort: 19_876,
  shutdown: { delayMs: 10_000, drainMs: 30_000 },
};

const LEAST_MEMORY_LIMIT = '128Mi';
/** Nobody chose the number that Auto gives, so it leaves each worker room for a large config. */
const BYTES_PER_AUTOMATIC_WORKER = 2 * BYTES_PER_WORKER;
const CLASS_ONLY = {
  pod: [
    'tolerations',
    'priorityClassName',
    'imagePullSecrets',
    'labels',
    'annotations',
    'hostPorts',
    'hostNetwork',
    'patch',
  ],
  service: ['patch'],
};
/** What a patch may not set, and why. */
const UNPATCHABLE = {
  pod: {
    hostNetwork: 'set pod.hostNetwork instead, which also guards the admin API',
    serviceAccountName: "remove it, as only the Gateway's own account can read its config",
  },
  service: {
    selector: "remove it, as the Service must select the Gateway's pods",
    type: 'set service.type instead',
  },
};

export function layOverWorkload(base: Workload, { spec, trusted }: ParametersLayer): Workload {
  if (!trusted) refuseClassOnly(spec);
  const kind = spec.workload ?? base.kind;
  checkKind(kind, spec);
  checkPatches(spec);
  checkRanges(spec.service?.loadBalancerSourceRanges ?? [], 'spec.service.loadBalancerSourceRanges');
  if (spec.disruptionBudget?.maxUnavailable === 0) {
    throw invalid('spec.disruptionBudget.maxUnavailable', 'use 1 or more, as 0 would block every node drain');
  }
  const { delay, drain } = spec.shutdown ?? {};
  const resources = layOverResources(base.resources, spec.resources ?? {});
  return {
    kind,
    scale: scaleOf(spec) ?? base.scale,
    disruptionBudget: { ...base.disruptionBudget, ...spec.disruptionBudget },
    spreading: spec.spreading ?? base.spreading,
    resources,
    workers: spec.workers === undefined ? base.workers : checkWorkers(spec.workers, resources),
    service: layOverService(base.service, spec.service ?? {}, trusted),
    pod: layOverPod(base.pod, spec.pod ?? {}),
    adminPort: spec.adminPort ?? base.adminPort,
    shutdown: {
      delayMs: delay ? boundedMs(delay, 'spec.shutdown.delay', '0s', '5m') : base.shutdown.delayMs,
      drainMs: drain ? boundedMs(drain, 'spec.shutdown.drain', '0s', '1h') : base.shutdown.drainMs,
    },
  };
}

/**
 * The pod's own resources decide, as the process would see every core of its node. A number from an
 * earlier layer shrinks to fit the memory limit of a later one.
 */
export function workerCount({ workers, resources: { requests, limits } }: Workload): number {
  const bytes = quantityBytes(limits.memory);
  const count =
    workers === 'Auto'
      ? Math.min(
          thousandths(limits.cpu ?? requests.cpu) / 1000,
          bytes / BYTES_PER_AUTOMATIC_WORKER,
          MAX_WORKERS,
        )
      : Math.min(workers, bytes / BYTES_PER_WORKER);
  return Math.max(1, Math.floor(count));
}

/** A quantity in thousandths, so that `0.5` and `500m` compare equal. */
export function thousandths(quantity: string | number): number {
  const text = String(quantity);
  const amount = Number.parseFloat(text);
  const suffix = text.replace(/^[\d.]+/, '');
  const factor = suffix === 'm' ? 1 : quantityBytes(`1${suffix}`) * 1000;
  return Math.ceil(Number((amount * factor).toPrecision(15)));
}

export function refuseClassOnly(spec: GatewayParametersSpec): void {
  const whole = (['workload', 'egressProxy'] as const).find((name) => spec[name]);
  if (whole) {
    throw invalid(
      `spec.${whole}`,
      "only a GatewayClass's parameters may set this: ask the cluster's administrator",
    );
  }
  for (const section of ['pod', 'service'] as const) {
    const field = CLASS_ONLY[section].find((name) => Object.hasOwn(spec[section] ?? {}, name));
    if (field === undefined) continue;
    const instead = ['labels', 'annotations'].includes(field)
      ? `use the Gateway's spec.infrastructure.${field}`
      : "ask the cluster's administrator";
    throw invalid(`spec.${section}.${field}`, `only a GatewayClass's parameters may set this: ${instead}`);
  }
}

function checkKind(kind: Workload['kind'], spec: GatewayParametersSpec): void {
  if (kind === 'DaemonSet') {
    const fields = ['replicas', 'autoscaling', 'spreading', 'disruptionBudget'] as const;
    const field = fields.find((name) => spec[name] !== undefined);
    if (field)
      throw invalid(`spec.${field}`, "remove this, as the class's DaemonSet runs one pod on each node");
    if (spec.pod?.hostPorts && spec.pod.hostNetwork)
      throw invalid('spec.pod.hostPorts', "remove this, as hostNetwork already listens on the node's ports");
    return;
  }
  const field = (['hostPorts', 'hostNetwork'] as const).find((name) => spec.pod?.[name]);
  if (field)
    throw invalid(`spec.pod.${field}`, 'also set workload: DaemonSet, as a node has room for one such pod');
}

function checkPatches(spec: GatewayParametersSpec): void {
  for (const section of ['pod', 'service'] as const) {
    for (const [field, advice] of Object.entries(UNPATCHABLE[section])) {
      if (spec[section]?.patch?.spec[field] !== undefined)
        throw invalid(`spec.${section}.patch.spec.${field}`, advice);
    }
  }
}

function layOverService(
  base: Workload['service'],
  own: NonNullable<GatewayParametersSpec['service']>,
  trusted: boolean,
): Workload['service'] {
  const service = { ...base, ...own };
  for (const field of ['labels', 'annotations'] as const) {
    if (!own[field]) continue;
    const reserved = trusted ? undefined : Object.keys(own[field]).find(isReserved);
    if (reserved)
      throw invalid(
        `spec.service.${field}`,
        `only a GatewayClass's parameters may set ${reserved}: remove it`,
      );
    service[field] = { ...own[field], ...base[field] };
  }
  const numbers = own.nodePorts?.map(({ nodePort }) => nodePort) ?? [];
  if (numbers.length > 0 && service.type === 'ClusterIP')
    throw invalid('spec.service.nodePorts', 'set service.type to NodePort or LoadBalancer');
  if (new Set(numbers).size < numbers.length)
    throw invalid('spec.service.nodePorts', 'give each port a different nodePort');
  return service;
}

function checkWorkers(workers: number | string, { limits }: Workload['resources']): Workload['workers'] {
  if (typeof workers === 'string') return 'Auto';
  if (workers < 1 || workers > MAX_WORKERS)
    throw invalid('spec.workers', `use from 1 to ${MAX_WORKERS}, or Auto`);
  const neededBytes = workers * BYTES_PER_WORKER;
  if (neededBytes <= quantityBytes(limits.memory)) return workers;
  throw invalid(
    'spec.workers',
    `${workers} workers need resources.limits.memory of at least ${neededBytes / 2 ** 20}Mi`,
  );
}

function scaleOf({ replicas, autoscaling }: GatewayParametersSpec): Workload['scale'] | undefined {
  if (autoscaling) return { targetCPUUtilization: 70, ...autoscaling };
  return replicas === undefined ? undefined : { replicas };
}

function layOverResources(
  base: Workload['resources'],
  own: NonNullable<GatewayParametersSpec['resources']>,
): Workload['resources'] {
  const requests = { ...base.requests, ...own.requests };
  const limits = { ...base.limits, ...own.limits };
  for (const name of ['cpu', 'memory'] as const) {
    if (thousandths(requests[name]) === 0 || thousandths(limits[name] ?? 1) === 0) {
      throw invalid('spec.resources', `use more than 0 for ${name}`);
    }
    const limit = limits[name];
    if (limit === undefined || thousandths(requests[name]) <= thousandths(limit)) continue;
    // An inherited value makes room for the one that this layer states.
    if (own.requests?.[name] === undefined) requests[name] = limit;
    else if (own.limits?.[name] === undefined) limits[name] = requests[name];
    else throw invalid(`spec.resources.requests.${name}`, `use no more than the limit, ${limit}`);
  }
  if (quantityBytes(limits.memory) < quantityBytes(LEAST_MEMORY_LIMIT)) {
    throw invalid('spec.resources.limits.memory', `a proxy needs at least ${LEAST_MEMORY_LIMIT}`);
  }
  return { requests, limits };
}

/** Placement only narrows, so a Gateway cannot leave the nodes that its class is held to. */
function layOverPod(base: Workload['pod'], own: NonNullable<GatewayParametersSpec['pod']>): Workload['pod'] {
  for (const [key, value] of Object.entries(base.nodeSelector ?? {})) {
    if ((own.nodeSelector?.[key] ?? value) === value) continue;
    throw invalid('spec.pod.nodeSelector', `the GatewayClass fixes ${key} at "${value}": remove that key`);
  }
  return {
    ...base,
    ...own,
    nodeSelector: { ...base.nodeSelector, ...own.nodeSelector },
    nodeAffinity: [...(base.nodeAffinity ?? []), ...(own.nodeAffinity ?? [])],
  };
}
