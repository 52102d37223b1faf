import { crds } from '../../../crds/lazy.ts';
import { matchesSelector } from '../../../crds/selector.ts';
import type { ConsumerResource } from '../../../protocol/config.ts';
import { compileConsumer } from '../auth/consumer.ts';
import type { Context } from '../context.ts';
import { Index } from '../graph/collections.ts';
import type { Outputs } from '../outputs.ts';
import { parseSpec } from '../parse-spec.ts';
import { attempt, present, readyReport } from '../problems.ts';
import { referencesIn } from '../references.ts';
import { nameOf } from '../store.ts';
import type { Policies } from './policies.ts';

/** A Consumer reaches only the Gateways where a policy of its own namespace selects it. */
export function emitConsumers(
  { graph, store }: Context,
  outputs: Outputs,
  policies: Policies,
  gatewaysByPolicy: Index<string>,
): void {
  const consumers = store.all('Consumer');

  const compiled = graph.memo((key) => {
    const found = consumers.get(key);
    if (!found) return undefined;
    return attempt(() =>
      compileConsumer(
        found.name,
        parseSpec(crds().consumer.spec, found),
        referencesIn(store, found.namespace),
      ),
    );
  });

  const byNamespace = new Index(graph, policies.all, (policy) => {
    const selectors = policies.compiled(policy)?.value?.consumerSelectors;
    const namespace = store.get(policy)?.namespace;
    if (!selectors?.length || namespace === undefined) return [];
    const gateways = gatewaysByPolicy.values(policy);
    return [[namespace, selectors.map((each) => ({ ...each, policy, gateways }))] as const];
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
    return (
      found && readyReport(found.generation, present(compiled(key)?.problem), 'Its credentials are valid')
    );
  });
}
