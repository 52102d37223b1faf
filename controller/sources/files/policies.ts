import { fieldsOf } from '../../compile/core/target-refs.ts';
import { watchedKind } from '../../kinds.ts';
import { isRecord, type KubeObject, type ObjectKey, objectKey } from '../../objects.ts';
import type { Entry } from './reader.ts';

export interface Target {
  kind: string;
  name: string;
}

const TARGET_LISTS = ['targetRefs', 'targetSelectors'];

export function isPolicy({ apiVersion, kind }: KubeObject): boolean {
  const watched = watchedKind(kind);
  return watched?.policy !== undefined && apiVersion.startsWith(`${watched.group}/`);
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
  const hasTargets = TARGET_LISTS.some((field) => Array.isArray(fieldsOf(object.spec)[field]));
  return faults.every(({ path: [first, second], unknown }) => {
    if (first === undefined || (first === 'spec' && TARGET_LISTS.includes(String(second)))) return false;
    if (first === 'metadata') return second === 'labels' || second === 'annotations';
    // An unknown field may be targetRefs misspelled, or the namespace indented wrongly.
    return (
      !unknown || (first === 'spec' && hasTargets && !/^(target|namespace|metadata)/i.test(String(second)))
    );
  });
}

/** The fields that aim a policy at everything that any of these versions names or selects. */
export function allTargets(versions: (KubeObject | undefined)[]): Record<string, readonly unknown[]> {
  const lists = TARGET_LISTS.map((field) => {
    const targets = versions.flatMap((version) => fieldsOf(version?.spec)[field] ?? []);
    return [field, [...new Map(targets.map((target) => [JSON.stringify(target), target])).values()]] as const;
  });
  return Object.fromEntries(lists.filter(([, list]) => list.length > 0));
}
