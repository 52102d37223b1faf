import { createAccess } from './compile/core/access.ts';
import { emitBackends } from './compile/backends/backend-uses.ts';
import { createBackends } from './compile/backends/backends.ts';
import { createCertificates } from './compile/core/certificates.ts';
import { createDestinations, type DestinationKind } from './compile/routes/destinations.ts';
import type {
  CompileOutput,
  Compiler,
  CompilerOptions,
  Context,
  GatewayState,
} from './compile/core/contract.ts';
import { emitClassReports } from './compile/gateways/classes.ts';
import { emitGatewayReports } from './compile/gateways/gateway-status.ts';
import { createGateways, emitGateways } from './compile/gateways/gateways.ts';
import { emitParameterReports } from './compile/gateways/parameter-refs.ts';
import { Input } from './compile/core/graph/collections.ts';
import { Graph } from './compile/core/graph/graph.ts';
import { Outputs } from './compile/core/outputs.ts';
import { createPolicies, emitPolicies } from './compile/attachment/policies.ts';
import { emitPolicyReports } from './compile/attachment/policy-status.ts';
import { type EditRule, emitRoutes, withPolicies } from './compile/attachment/route-resources.ts';
import { createRoutes, emitRouteReports } from './compile/routes/routes.ts';
import { kindOf, nameOf, Store } from './compile/core/store.ts';
import type { Feature, Stages } from './compile/feature.ts';
import { FEATURES } from './features/index.ts';
import { ROUTE_POLICIES, WATCHED_KINDS } from './kinds.ts';

/** Declares every stage. Each may read only those above it, and the graph runs them in this order. */
function declareStages(
  context: Context,
  states: Input<GatewayState>,
): { outputs: Outputs; byKind: Map<string, Stages> } {
  const backends = createBackends(
    context,
    FEATURES.flatMap((each) => ('fallbackTls' in each ? each.fallbackTls!(context) : [])),
  );
  const gateways = createGateways(context, (from, ref, field) => backends.resolve(from, ref, field, 'tcp'));
  const policies = createPolicies(context, ROUTE_POLICIES);
  const kinds = FEATURES.filter((each): each is Feature & DestinationKind => 'destination' in each);
  const destinations = createDestinations(context, backends, kinds);
  const byKind = new Map<string, Stages>();
  for (const feature of FEATURES) {
    if ('stages' in feature)
      byKind.set(
        feature.kind.kind,
        feature.stages!(context, { backends, policies, settings: gateways.settings }),
      );
  }
  const features = [...byKind.values()];
  const editRule: EditRule = (route, rule) =>
    features.reduce((each, feature) => feature.editRule?.(route, each) ?? each, rule);
  const backendEditors = features.flatMap(({ backendEditor }) => backendEditor ?? []);
  const routes = createRoutes(context, gateways.owners, { backends, destinations, policies });

  const outputs = new Outputs(context, gateways.isServed);
  emitGateways(context, outputs, gateways, withPolicies(policies));
  const uses = emitRoutes(context, outputs, routes, gateways.owners, policies, destinations, editRule);
  const usesByService = emitBackends(
    context,
    outputs,
    backends,
    [uses.backends, gateways.authorizers],
    backendEditors,
  );
  const gatewaysByPolicy = emitPolicies(context, outputs, policies, uses.policies);

  emitClassReports(context, outputs, (key) => gateways.parametersOf(key)?.problem);
  emitParameterReports(context, outputs, gateways.parametersOf);
  emitGatewayReports(context, outputs, gateways, states, routes.countOn);
  emitRouteReports(context, outputs, routes);
  destinations.emit(outputs, uses.destinations);
  const targets = { store: context.store, owners: gateways.owners, routes };
  emitPolicyReports(context, outputs, policies, targets, uses, gatewaysByPolicy, gateways.settings);
  for (const feature of features)
    feature.emit(outputs, { routes, gatewaysByPolicy, usesByService, settings: gateways.settings });
  return { outputs, byKind };
}

/** A test passes its own `graph` to count the computations that a change costs. */
export function createCompiler(options: CompilerOptions, graph = new Graph()): Compiler {
  const store = new Store(graph, WATCHED_KINDS, options.controllerName);
  const states = new Input<GatewayState>(graph);
  const access = createAccess(graph, store, options);
  const certificates = createCertificates(graph, store, access, options);
  const { outputs, byKind } = declareStages({ graph, store, options, access, certificates }, states);

  function settle(): CompileOutput {
    graph.settle();
    return outputs.drain();
  }

  return {
    apply(changes) {
      for (const change of changes) {
        store.apply(change);
        byKind.get(kindOf(change.key))?.progress?.apply(change);
        if (!change.object && kindOf(change.key) === 'Gateway') states.set(nameOf(change.key), undefined);
      }
      return settle();
    },

    setGatewayState(gateway, state) {
      states.set(gateway, state);
      return settle();
    },

    setProgress(key, decided) {
      byKind.get(kindOf(key))?.progress?.decided.set(key, decided);
      return settle();
    },
  };
}
