import { type ObjectKey, objectKey } from '../../objects.ts';
import type { Problem } from '../core/contract.ts';
import { Index, type Input } from '../core/graph/collections.ts';
import type { Graph } from '../core/graph/graph.ts';
import { problem, quote } from '../core/problems.ts';
import type { Selection } from '../core/selection.ts';
import { bySeniority, describe, notExisting, type Store, type Stored } from '../core/store.ts';
import { readTargets, type Target } from '../core/target-refs.ts';

export type ServiceTarget = Target & { service: ObjectKey };

/** The oldest policy that names or selects exactly this Service and section. */
export type ServiceWinner = (service: ObjectKey, sectionName?: string) => ObjectKey | undefined;

export function serviceTargetsOf(policy: Stored): ServiceTarget[] {
  return readTargets(policy.spec, ['Service']).map((target) => {
    return { ...target, service: objectKey(target.kind, policy.namespace, target.name) };
  });
}

export function createServiceWinner(
  graph: Graph,
  policies: Input<Stored>,
  competes: (policy: ObjectKey) => boolean,
  selection?: Selection,
): ServiceWinner {
  const claims = new Index(graph, [policies], (key) => {
    const policy = policies.get(key);
    if (!policy || !competes(key)) return [];
    return Array.from(
      Map.groupBy(serviceTargetsOf(policy), ({ service }) => service),
      ([service, targets]) => {
        const sections = targets.map(({ sectionName = '' }) => sectionName);
        return [service, { key, seniority: policy.seniority, sections }] as const;
      },
    );
  });
  const seniority = graph.memo((key) => (competes(key) ? policies.get(key)?.seniority : undefined));
  const selecting = (service: ObjectKey): { key: ObjectKey; seniority: string; sections: string[] }[] =>
    (selection?.policiesOn(service) ?? []).flatMap((key) => {
      const age = seniority(key);
      return age === undefined ? [] : { key, seniority: age, sections: [''] };
    });
  // Every backend asks about its port and its whole Service, and one group for both is one dependency.
  return (service, sectionName = '') =>
    [...claims.values(service), ...selecting(service)]
      .filter(({ sections }) => sections.includes(sectionName))
      .sort(bySeniority)[0]?.key;
}

/** Says so if the Service or its named port does not exist, or if another policy has won it. */
export function serviceTargetProblem(
  store: Store,
  policy: ObjectKey,
  { field, service, sectionName }: ServiceTarget,
  { winner, conflict }: { winner: ServiceWinner; conflict: string },
): Problem | undefined {
  const found = store.all('Service').get(service);
  if (!found) return problem('TargetNotFound', field, notExisting(service));
  if (sectionName !== undefined && !found.spec.ports?.some(({ name }) => name === sectionName)) {
    const message = `${describe(service)} has no port named ${quote(sectionName)}; correct the name`;
    return problem('TargetNotFound', `${field}.sectionName`, message);
  }
  const holder = winner(service, sectionName) ?? policy;
  return holder === policy ? undefined : problem('Conflicted', field, `${describe(holder)} ${conflict}`);
}
