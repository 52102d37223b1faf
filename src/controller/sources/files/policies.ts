import { GATEWAY_API_GROUP, GROUP } from '../../../crds/names.ts';
import { type KubeObject, type ObjectKey, objectKey } from '../../objects.ts';
import { isRecord } from './problem.ts';
import type { Entry } from './reader.ts';

export interface Target {
  kind: string;
  name: string;
}

export function isPolicy({ apiVersion, kind }: KubeObject): boolean {
  return kind.endsWith('Policy') && [GATEWAY_API_GROUP, GROUP].includes(apiVersion.split('/')[0] ?? '');
}

/** Only for a valid policy, or one whose targets are known. */
export function targetsOf(policy: KubeObject | undefined): Target[] {
  return (policy?.spec as { targetRefs?: Target[] } | undefined)?.targetRefs ?? [];
}

export function targetKey(policy: KubeObject, { kind, name }: Target): ObjectKey {
  return objectKey(kind, policy.metadata.namespace, name);
}

/** Whether an invalid policy still says for certain what it was meant to guard. */
export function targetsAreKnown({ object, faults }: Entry): boolean {
  if (!isRecord(object?.spec)) return false;
  const hasTargets = Array.isArray(object.spec.targetRefs);
  return faults.every(({ path: [first, second], unknown }) => {
    if (first === undefined || (first === 'spec' && second === 'targetRefs')) return false;
    if (first === 'metadata') return second === 'labels' || second === 'annotations';
    // An unknown field may be targetRefs misspelled, or the namespace indented wrongly.
    return (
      !unknown || (first === 'spec' && hasTargets && !/^(target|namespace|metadata)/i.test(String(second)))
    );
  });
}

/** A stand-in for an invalid policy, aimed at everything that any version of it named. */
export function closingPolicy(policy: KubeObject, versions: (KubeObject | undefined)[]): KubeObject {
  const targets = new Map(versions.flatMap(targetsOf).map((target) => [JSON.stringify(target), target]));
  const { apiVersion, kind, metadata } = policy;
  return { apiVersion, kind, metadata, spec: { targetRefs: [...targets.values()] } };
}
