import type { KubeObject } from '../objects.ts';

/** A Deployment or a DaemonSet. */
interface Workload {
  spec?: { replicas?: number };
  status?: {
    readyReplicas?: number;
    availableReplicas?: number;
    numberReady?: number;
    numberAvailable?: number;
    desiredNumberScheduled?: number;
  };
}

export function isWorkload({ kind }: KubeObject): boolean {
  return kind === 'Deployment' || kind === 'DaemonSet';
}

export function readyPods(workload: KubeObject | undefined): number {
  const { status } = (workload ?? {}) as Workload;
  return status?.readyReplicas ?? status?.numberReady ?? 0;
}

/** Whether `next` has all its pods available, or as many as `previous` has ready: one bad node must not hold it up. */
export function hasTakenOver(next: KubeObject | undefined, previous: KubeObject): boolean {
  const { spec, status } = (next ?? {}) as Workload;
  const available = status?.availableReplicas ?? status?.numberAvailable ?? 0;
  const wanted = spec?.replicas ?? status?.desiredNumberScheduled ?? 0;
  return available > 0 && available >= Math.min(wanted, readyPods(previous));
}
