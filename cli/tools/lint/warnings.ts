import { parseBackendId } from '../../../controller/compile/backends/backend-id.ts';
import type { Condition } from '../../../controller/compile/core/contract.ts';
import { describe } from '../../../controller/compile/core/store.ts';
import { fieldsOf } from '../../../controller/compile/core/target-refs.ts';
import type { ObjectKey } from '../../../controller/objects.ts';
import type { Compilation } from '../../../controller/sources/files/compilation.ts';
import { isPolicy, targetsOf } from '../../../controller/sources/files/policies.ts';
import { type FileProblem, inFileOrder } from '../../../controller/sources/files/problem.ts';
import type { Reading } from '../../../controller/sources/files/reader.ts';
import type { Snapshot } from '../../../controller/sources/files/snapshot.ts';
import { ruleName } from '../explain/near-misses.ts';
import { CallerLint } from './callers.ts';
import { countedCallerWarnings } from './counted-callers.ts';
import { foreignPolicyWarnings } from './foreign-policies.ts';
import { misspeltKeywordWarnings } from './misspelt-keywords.ts';
import { openOnHttpWarnings } from './open-on-http.ts';
import { portPolicyWarnings } from './port-policies.ts';
import { requestValueWarnings, unstatedLengthWarnings } from './request-values.ts';
import { servedRules, resourcesOf, warningAt } from './served-rules.ts';
import { shadowedRules } from './shadows.ts';
import { teamExemptionWarnings } from './team-exemptions.ts';
import { ROUTE_POLICIES } from '../../../controller/kinds.ts';

function shadowWarnings(snapshot: Snapshot, compilation: Compilation): FileProblem[] {
  const gateways = [...compilation.configs.values()].map((resources) =>
    [...resources.values()].filter((resource) => resource.type === 'httpRoute'),
  );
  return shadowedRules(gateways).map(({ route, index, by }) => {
    const winners = new Set(by.map((each) => `rule ${ruleName(each)} of ${describe(each.route.id)}`));
    const message = `no request reaches this rule, as it loses to ${[...winners].join(' and ')}; narrow or remove one`;
    return warningAt(snapshot, route, ['spec', 'rules', index], 'Shadowed', message);
  });
}

function idlePolicyWarnings(
  snapshot: Snapshot,
  compilation: Compilation,
  faulty: Set<string>,
): FileProblem[] {
  const resources = resourcesOf(compilation);
  const inForce = new Set<ObjectKey>(
    resources.flatMap((resource) => {
      if (resource.type === 'backend') return resource.policy?.id ?? [];
      return resource.type === 'policy' ? resource.id : [];
    }),
  );
  const services = new Set(
    resources.filter(({ type }) => type === 'backend').map(({ id }) => parseBackendId(id).service),
  );
  return [...snapshot.entries].flatMap(([key, { object }]) => {
    if (!object || !isPolicy(object) || inForce.has(key) || faulty.has(describe(key))) return [];
    const targets = targetsOf(object);
    const onServices = !ROUTE_POLICIES.has(object.kind);
    const servicesUsed = targets.some(({ name }) => services.has(`${object.metadata.namespace}/${name}`));
    // The config does not name it, and it may be meant for another controller's Gateway.
    if (object.kind === 'BackendTLSPolicy' && (servicesUsed || compilation.configs.size === 0)) return [];
    let cause = 'no rule that Sluice serves lies under its targets, or each has a policy that overrides it';
    if (onServices) cause = 'no route that Sluice serves uses its Services';
    if (onServices && servicesUsed)
      cause = 'no route that Sluice serves uses its ports, or each has a policy that names the port';
    if (targets.length === 0 && fieldsOf(object.spec).targetSelectors === undefined)
      cause = 'it has no targetRefs, and no route names it in an ExtensionRef filter';
    const path = targets.length === 0 ? ['spec'] : ['spec', 'targetRefs'];
    const message = `this policy applies to no request: ${cause}`;
    return warningAt(snapshot, key, path, 'Unattached', message);
  });
}

function conditionWarnings(snapshot: Snapshot, { reports }: Compilation): FileProblem[] {
  return [...reports].flatMap(([key, { status }]) =>
    ((status.conditions ?? []) as Condition[])
      .filter(
        ({ type, reason }) =>
          type === 'PartiallyInvalid' || (type === 'GuardsDropped' && reason === 'Overridden'),
      )
      .map(({ type, message }) => warningAt(snapshot, key, ['spec'], type, message)),
  );
}

/** What is valid and accepted, and still cannot be what its author meant. */
export function findWarnings(
  snapshot: Snapshot,
  compilation: Compilation,
  problems: FileProblem[],
  reading: Reading,
  partial = false,
): FileProblem[] {
  const rules = servedRules(compilation);
  const faulty = new Set(problems.map(({ object }) => object));
  const warnings = [
    ...shadowWarnings(snapshot, compilation),
    ...idlePolicyWarnings(snapshot, compilation, faulty),
    ...conditionWarnings(snapshot, compilation),
    ...portPolicyWarnings(snapshot, compilation, faulty),
    ...new CallerLint(snapshot, partial).warnings(rules),
    ...requestValueWarnings(snapshot),
    ...unstatedLengthWarnings(snapshot),
    ...misspeltKeywordWarnings(snapshot),
    ...countedCallerWarnings(snapshot, rules),
    ...teamExemptionWarnings(snapshot, compilation),
    ...openOnHttpWarnings(snapshot, rules),
    ...foreignPolicyWarnings(snapshot, compilation, reading),
  ];
  // Many rules and listeners can lead to one finding.
  return inFileOrder([...new Map(warnings.map((each) => [JSON.stringify(each), each])).values()]);
}
