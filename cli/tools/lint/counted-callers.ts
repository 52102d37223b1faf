import { isDeepStrictEqual } from 'node:util';
import { describe, kindOf } from '../../../controller/compile/core/store.ts';
import type { ObjectKey } from '../../../controller/objects.ts';
import type { FileProblem } from '../../../controller/sources/files/problem.ts';
import type { Snapshot } from '../../../controller/sources/files/snapshot.ts';
import { expressionsIn, variableOf } from './comparisons.ts';
import { type AuthResource, authenticators, type ServedRule, warningAt } from './served-rules.ts';

interface Target {
  kind: string;
  name?: string;
  sectionName?: string;
}

interface Spec {
  targetRefs?: Target[];
  targetSelectors?: Target[];
  rules?: { filters?: { extensionRef?: Target }[] }[];
}

/** 0 for a policy that comes from above the route, 1 for the route's, and 2 for the rule's. */
function levelOf({ objects }: Snapshot, policy: ObjectKey, { route, rule, index }: ServedRule): number {
  const [own, routed] = [policy, route.id].map((key) => objects.get(key)!.object);
  if (own!.metadata.namespace !== routed!.metadata.namespace) return 0;
  const filters = (routed!.spec as Spec).rules?.[index]?.filters ?? [];
  if (filters.some(({ extensionRef: ref }) => ref?.kind === own!.kind && ref.name === own!.metadata.name))
    return 2;
  const { targetRefs = [], targetSelectors = [] } = own!.spec as Spec;
  const levels = [...targetRefs, ...targetSelectors].map(({ kind, name, sectionName }) => {
    if (kind !== kindOf(route.id) || (name !== undefined && name !== routed!.metadata.name)) return 0;
    return sectionName === undefined ? 1 : 2 * Number(sectionName === rule.name);
  });
  return Math.max(0, ...levels);
}

/** Whether a request can meet both policies, and be a different caller to each. */
function mayDiffer(first: AuthResource, second: AuthResource, { attachment, index }: ServedRule): boolean {
  const [a, b] = [first, second].map(({ config }) =>
    config.authentication.map((each) => ({ ...each, name: '' })),
  );
  const concedes = attachment.concessions?.some(
    ({ rule, policy, to }) => rule === index && policy === first.id && to.includes(second.id),
  );
  return !concedes && !(first.config.when && second.config.when) && !isDeepStrictEqual(a, b);
}

/** A request's identity is the least specific policy's, which the author of a route's limit may not expect. */
export function countedCallerWarnings(snapshot: Snapshot, rules: ServedRule[]): FileProblem[] {
  const found = new Map<ObjectKey, string>();
  for (const served of rules) {
    const [leading, ...others] = authenticators(served).filter(({ config }) =>
      config.authentication.some(({ type }) => type !== 'anonymous'),
    );
    if (leading === undefined || others.length === 0) continue;
    const isNearer = ({ id }: { id: string }): boolean =>
      levelOf(snapshot, id, served) > levelOf(snapshot, leading.id, served);
    const own = others.find((other) => isNearer(other) && mayDiffer(leading, other, served));
    if (own === undefined) continue;
    for (const { id } of served.policies.filter(
      (each) => each.kind === 'RateLimitPolicy' && isNearer(each),
    )) {
      const [wide, near] = [describe(leading.id), describe(own.id)];
      found.set(
        id,
        `on ${describe(served.route.id)} this counts the caller of ${wide}, not that of ${near}, as the least specific policy gives the identity; count by consumer.name for the latter's Consumers, attach the limit where the former is if that is meant, or let the former give way with inheritance: Default`,
      );
    }
  }
  return [...found].flatMap(([key, message]) =>
    expressionsIn(snapshot.objects.get(key)!.object.spec)
      .filter(
        ({ path, nodes }) =>
          path[3] === 'by' && nodes.some((node) => variableOf(node) === 'identity.subject'),
      )
      .map(({ path }) => warningAt(snapshot, key, path, 'OtherCaller', message)),
  );
}
