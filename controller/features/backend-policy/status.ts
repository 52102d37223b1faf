import { GROUP } from '../../../crds/names.ts';
import { type ObjectKey, objectKey } from '../../objects.ts';
import { ancestor, gatewayRef, MAX_ANCESTORS, readyMessage } from '../../compile/core/ancestors.ts';
import { backendId, type BackendUse, parseBackendId } from '../../compile/backends/backend-id.ts';
import {
  type ServiceTarget,
  serviceTargetProblem,
  serviceTargetsOf,
} from '../../compile/backends/service-target.ts';
import type { Context, Problem } from '../../compile/core/contract.ts';
import type { Index } from '../../compile/core/graph/collections.ts';
import type { Outputs } from '../../compile/core/outputs.ts';
import { Conditions, distinct, present, readyReport } from '../../compile/core/problems.ts';
import { selectsNothing } from '../../compile/core/selection.ts';
import { describe, nameOf } from '../../compile/core/store.ts';
import { readSelectors } from '../../compile/core/target-refs.ts';
import type { BackendPolicies } from './policies.ts';

export function emitBackendPolicyReports(
  { store }: Context,
  outputs: Outputs,
  policies: BackendPolicies,
  usesByService: Index<BackendUse>,
): void {
  const contest = { winner: policies.winner, conflict: 'has the same target and is older; merge the two' };

  function examine(
    key: ObjectKey,
    target: ServiceTarget,
  ): { fault?: Problem; uses: BackendUse[]; unused: string[] } {
    const { service, sectionName } = target;
    const ports = store.all('Service').get(service)?.spec.ports ?? [];
    const named = ports.filter(({ name }) => sectionName === undefined || name === sectionName);
    const all = target.kind === 'Service' ? usesByService.values(nameOf(service)) : [];
    const covered = all.filter(({ id }) => named.some(({ port }) => port === parseBackendId(id).port));
    // A fault in the name of a port must show on the Gateways that the policy was meant for.
    const reached = sectionName === undefined || named.length === 0 ? all : covered;
    // With no route yet, references are tried as the first port would use them.
    const unused = (reached.length === 0 ? named.slice(0, 1) : []).map(({ port, protocol }) =>
      backendId({ service: nameOf(service), port, carrier: protocol === 'UDP' ? 'udp' : 'tcp' }),
    );
    return { fault: serviceTargetProblem(store, key, target, contest), uses: reached, unused };
  }

  function effect(key: ObjectKey, ids: readonly string[]): string {
    const sentences = [...Map.groupBy(new Set(ids), (id) => policies.inForce(id)?.id)].map(([by, group]) => {
      const backends = group.join(', ');
      return by === key || by === undefined
        ? `Applies to ${backends}`
        : `Gives way to ${describe(by)} on ${backends}`;
    });
    return sentences.join('. ');
  }

  function unresolvedAt(key: ObjectKey, ids: readonly string[]): Problem[] {
    const governed = ids.filter((id) => policies.inForce(id)?.id === key);
    return distinct(governed.flatMap((id) => policies.standbys(key, id).unresolved));
  }

  const onSelected = policies.selection.mapSelected((key, target, namespace) => {
    const service = objectKey('Service', namespace, target.name);
    const { fault, uses, unused } = examine(key, { ...target, service });
    const places =
      uses.length > 0
        ? uses.map(({ gateway, id }) => ({ gateway, ids: [id] }))
        : [{ gateway: undefined, ids: unused }];
    return places.map(({ gateway, ids }) => ({
      field: target.field,
      gateway,
      fault,
      unresolved: unresolvedAt(key, ids),
    }));
  });

  outputs.reports([store.all('BackendPolicy')], (key) => {
    const policy = store.get(key);
    if (!policy) return undefined;
    const invalid = policies.compiled(key)?.problem;
    const rejection = invalid && {
      ...invalid,
      message: `${invalid.message}. Until this is fixed, the policy has no effect`,
    };
    const targets = serviceTargetsOf(policy).map((target) => ({ target, ...examine(key, target) }));
    const allUses = targets.flatMap((each) => each.uses);
    const selected = readSelectors(policy.spec, ['Service']).flatMap((selector) => {
      const { field } = selector;
      const found = onSelected(key, field);
      if (found.length > 0) return found;
      return { field, gateway: undefined, fault: selectsNothing(selector, policy.namespace), unresolved: [] };
    });
    const gateways = [...new Set([...allUses, ...selected].flatMap(({ gateway }) => gateway ?? []))].sort();
    const faultsOf = (some: { fault?: Problem }[]): Problem[] =>
      rejection ? [rejection] : distinct(present(...some.map(({ fault }) => fault)));
    const unresolvedOf = (ids: string[], some: typeof selected): Problem[] =>
      distinct([...unresolvedAt(key, ids), ...some.flatMap(({ unresolved }) => unresolved)]);

    const conditions = new Conditions(policy.generation);
    const placed = gateways.slice(0, MAX_ANCESTORS).map((gateway) => {
      const here = targets.filter((each) => each.uses.some((use) => use.gateway === gateway));
      const ids = allUses.filter((use) => use.gateway === gateway).map(({ id }) => id);
      const selectedHere = selected.filter((each) => each.gateway === gateway);
      const bySelector = new Set(
        selectedHere.map(({ field }) => `Applies to each Service that ${field} selects`),
      );
      const message = [effect(key, ids), ...bySelector].filter(Boolean).join('. ');
      return ancestor(gatewayRef(gateway), [
        conditions.unless('Accepted', faultsOf([...here, ...selectedHere]), message),
        conditions.resolvedRefs(unresolvedOf(ids, selectedHere)),
      ]);
    });
    // A target with no Gateway above it stands as its own ancestor, so that its fault has a place.
    const lost = targets.filter((each) => each.uses.length === 0 && (rejection ?? each.fault));
    const unplaced = [...Map.groupBy(lost, ({ target }) => target.name)].map(([name, group]) =>
      ancestor({ group: '', kind: 'Service', namespace: policy.namespace, name }, [
        conditions.unless('Accepted', faultsOf(group), ''),
      ]),
    );
    const idle = selected.filter((each) => each.gateway === undefined && (rejection ?? each.fault));
    if (idle.length > 0) {
      const self = { group: GROUP, kind: policy.kind, namespace: policy.namespace, name: policy.name };
      unplaced.push(ancestor(self, [conditions.unless('Accepted', faultsOf(idle), '')]));
    }
    const ids = [...allUses.map(({ id }) => id), ...targets.flatMap(({ unused }) => unused)];
    const ancestors = [...placed, ...unplaced].slice(0, MAX_ANCESTORS);
    const problems = [...faultsOf([...targets, ...selected]), ...unresolvedOf(ids, selected)];
    return readyReport(policy.generation, problems, readyMessage(gateways, 'no route sends to its targets'), {
      ancestors,
    });
  });
}
