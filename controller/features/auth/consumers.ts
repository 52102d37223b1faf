import { authPolicy, consumer } from '../../../crds/auth/kind.ts';
import { matchesSelector } from '../../../crds/fields/selector.ts';
import type { ConsumerResource } from '../../../common/config/resources.ts';
import { compileConsumer } from './consumer.ts';
import { consumerSelectors } from './policy.ts';
import type { Context } from '../../compile/core/contract.ts';
import { Index } from '../../compile/core/graph/collections.ts';
import type { Outputs } from '../../compile/core/outputs.ts';
import { compileEach, parseSpec } from '../../compile/core/parse-spec.ts';
import { present, readyReport } from '../../compile/core/problems.ts';
import { referencesIn } from '../../compile/core/references.ts';
import { nameOf } from '../../compile/core/store.ts';
import type { Policies } from '../../compile/attachment/policies.ts';

/** A Consumer reaches only the Gateways where a policy of its own namespace selects it. */
export function emitConsumers(
  context: Context,
  outputs: Outputs,
  policies: Policies,
  gatewaysByPolicy: Index<string>,
): void {
  const { graph, store } = context;
  const consumers = store.all(consumer.kind);
  const compiled = compileEach(context, consumer, (spec, { name, namespace }) =>
    // Its Secrets are not read, so they may be deleted with no fault.
    spec.disabled ? undefined : compileConsumer(name, spec, referencesIn(store, namespace)),
  );

  const byNamespace = new Index(graph, [store.all(authPolicy.kind)], (policy) => {
    const object = store.get(policy);
    if (!object || !policies.compiled(policy)?.value) return [];
    const selectors = consumerSelectors(parseSpec(authPolicy, object));
    if (selectors.length === 0) return [];
    const gateways = gatewaysByPolicy.values(policy);
    return [[object.namespace, selectors.map((each) => ({ ...each, policy, gateways }))] as const];
  });
  const selectorsIn = graph.memo((namespace) => byNamespace.values(namespace).flat());

  outputs.resources([consumers], (key) => {
    const found = consumers.get(key);
    const config = compiled(key)?.value;
    if (!found || !config) return [];
    const resources = new Map<string, ConsumerResource>();
    for (const { selector, policy, method, gateways } of selectorsIn(found.namespace)) {
      if (!matchesSelector(selector, found.labels)) continue;
      for (const gateway of gateways) {
        const resource = resources.get(gateway) ?? {
          type: 'consumer',
          id: nameOf(key),
          selectedBy: [],
          config,
        };
        resource.selectedBy.push({ policy, method });
        resources.set(gateway, resource);
      }
    }
    return resources;
  });

  // The status does not say who selects it: one edit of a policy would then rewrite thousands.
  outputs.reports([consumers], (key) => {
    const found = consumers.get(key);
    const { value, problem } = compiled(key) ?? {};
    const message = value ? 'Its credentials are valid' : 'It is disabled, so none of its credentials works';
    return found && readyReport(found.generation, present(problem), message);
  });
}
