import { type ObjectKey, objectKey } from '../../objects.ts';
import { isHttpKind } from '../core/api/routes.ts';
import type { Problem } from '../core/contract.ts';
import type { Listener } from '../gateways/listener.ts';
import type { ListenerOwners } from '../gateways/listener-owners.ts';
import { namesOf } from '../gateways/listener-status.ts';
import { attempt, problem, quote } from '../core/problems.ts';
import { attachmentsIn, type Routes } from '../routes/routes.ts';
import { type Selection, selectsNothing } from '../core/selection.ts';
import { describe, kindOf, notExisting, type Store, type Stored } from '../core/store.ts';
import { readSelectors, readTargets, type Target, type TargetSelector } from '../core/target-refs.ts';
import { TARGET_KINDS } from './policies.ts';

/** How one of a policy's targetRefs or targetSelectors fares. */
export interface Reach {
  /** A selector has none. */
  target?: Target;
  /** Ours, above the target. */
  gateways: string[];
  /** The target in words, for a policy that attaches. */
  description?: string;
  problem?: Problem;
}

export interface TargetSources {
  store: Store;
  owners: ListenerOwners;
  routes: Routes;
}

type Outcome = Omit<Reach, 'target'>;

function notFound(field: string, message: string, gateways: string[] = []): Outcome {
  return { gateways, problem: problem('TargetNotFound', field, message) };
}

function noSection(
  key: ObjectKey,
  { field, sectionName = '' }: Target,
  noun: string,
  names: string[],
  gateways: string[],
): Outcome {
  const fix = names.length > 0 ? `use one of ${names.join(', ')}` : `give the ${noun} that name`;
  const message = `${describe(key)} has no ${noun} named ${quote(sectionName)}, so this target guards nothing; ${fix}`;
  return notFound(`${field}.sectionName`, message, gateways);
}

function speaksHttp({ resource }: Listener): boolean {
  return resource?.protocol === 'HTTP' || resource?.protocol === 'HTTPS';
}

function reachListeners({ owners }: TargetSources, key: ObjectKey, target: Target): Outcome {
  const { field, sectionName } = target;
  const owner = owners.get(key);
  if (!owner?.allowed)
    return notFound(field, `Sluice does not serve ${describe(key)}; check its class or its parent`);
  const gateways = [owner.gateway];

  const own = owner.listeners.filter(({ name }) => name === (sectionName ?? name));
  if (sectionName !== undefined && own.length === 0) {
    const names = owner.listeners.map(({ name }) => name);
    return noSection(key, target, 'listener', names, gateways);
  }
  const sets = kindOf(key) === 'Gateway' && sectionName === undefined ? owners.setsOf(owner.gateway) : [];
  const covered = [...own, ...sets.flatMap((set) => owners.get(set)?.listeners ?? [])];
  const name = sectionName === undefined ? describe(key) : `listener ${sectionName} of ${describe(key)}`;
  if (!covered.some(speaksHttp)) {
    const message = `the policy cannot be enforced on ${name}, which takes no HTTP requests; target an HTTP or HTTPS listener`;
    return { gateways, problem: problem('Invalid', field, message) };
  }
  const beyond = covered.filter((listener) => !speaksHttp(listener));
  const exception =
    beyond.length > 0 ? ` (except listeners that take no HTTP requests: ${namesOf(beyond)})` : '';
  return { gateways, description: name + exception };
}

function reachRoute({ store, routes }: TargetSources, key: ObjectKey, target: Target): Outcome {
  const { field, sectionName } = target;
  const gateways = [...new Set(attachmentsIn(routes.bindings(key)).map(({ listener }) => listener.gateway))];
  if (gateways.length === 0) {
    return notFound(
      field,
      `${describe(key)} is attached to no Gateway of Sluice; check its parentRefs and its status`,
    );
  }
  if (sectionName === undefined) return { gateways, description: describe(key) };
  const names = store.route(key)?.spec.rules?.flatMap(({ name }) => name ?? []) ?? [];
  if (!names.includes(sectionName)) return noSection(key, target, 'rule', names, gateways);
  return { gateways, description: `rule ${sectionName} of ${describe(key)}` };
}

function reach(sources: TargetSources, namespace: string, target: Target): Outcome {
  const { field, kind } = target;
  if (!TARGET_KINDS.includes(kind)) {
    const message = `the policy cannot be enforced on ${quote(kind)}; use one of ${TARGET_KINDS.join(', ')}`;
    return { gateways: [], problem: problem('Invalid', `${field}.kind`, message) };
  }
  const key = objectKey(kind, namespace, target.name);
  if (!sources.store.get(key)) return notFound(field, notExisting(key));
  return (isHttpKind(kind) ? reachRoute : reachListeners)(sources, key, target);
}

function reachTarget(sources: TargetSources, namespace: string, target: Target): Reach {
  const { value, problem: failure } = attempt(() => reach(sources, namespace, target), target.field);
  return { target, gateways: [], problem: failure, ...value };
}

/** Gives the reach of each of a policy's targetRefs and targetSelectors. */
export function createReaches(sources: TargetSources, selection: Selection): (policy: Stored) => Reach[] {
  // A selector may well match objects that are another controller's, so those are no fault: they give null.
  const gatewaysAbove = selection.mapSelected((_, target, namespace): (string | null)[] => {
    const { gateways, problem: fault } = reachTarget(sources, namespace, target);
    return fault ? [null] : gateways;
  });

  function reachSelected({ key, namespace }: Stored, selector: TargetSelector): Reach {
    const { field, kind } = selector;
    const found = gatewaysAbove(key, field);
    const gateways = found.filter((gateway) => gateway !== null);
    if (gateways.length > 0) return { gateways, description: `each ${kind} that ${field} selects` };
    if (found.length === 0) return { gateways, problem: selectsNothing(selector, namespace) };
    return notFound(field, `Sluice serves HTTP on no ${kind} that it selects; check their status`);
  }

  return (policy) => [
    ...readTargets(policy.spec, TARGET_KINDS).map((target) => reachTarget(sources, policy.namespace, target)),
    ...readSelectors(policy.spec, TARGET_KINDS).map((selector) => reachSelected(policy, selector)),
  ];
}
