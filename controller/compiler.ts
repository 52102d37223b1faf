import { createAccess } from './compile/core/access.ts';
import { emitBackends } from './compile/backends/backend-uses.ts';
import { createBackends } from './compile/backends/backends.ts';
import { createCanaries, ProgressInputs } from './features/canary/canaries.ts';
import { emitCanaries } from './features/canary/status.ts';
import { createCertificates } from './compile/core/certificates.ts';
import { createCompositions, emitCompositionReports } from './features/composition/compositions.ts';
import type { Context } from './compile/core/context.ts';
import type { CompileOutput, Compiler, CompilerOptions, GatewayState } from './compile/core/contract.ts';
import { emitClassReports } from './compile/gateways/classes.ts';
import { emitGatewayReports } from './compile/gateways/gateway-status.ts';
import { createGateways, emitGateways } from './compile/gateways/gateways.ts';
import { emitParameterReports } from './compile/gateways/parameter-refs.ts';
import { Input } from './compile/core/graph/collections.ts';
import { Graph } from './compile/core/graph/graph.ts';
import { Outputs } from './compile/core/outputs.ts';
import { emitConsumers } from './features/auth/consumers.ts';
import { createPolicies, emitPolicies } from './compile/attachment/policies.ts';
import { emitPolicyReports } from './compile/attachment/policy-status.ts';
import { emitRoutes } from './compile/attachment/route-resources.ts';
import { createRoutes, emitRouteReports } from './compile/routes/routes.ts';
import { kindOf, nameOf, Store } from './compile/core/store.ts';

/** Declares every stage. Each may read only those above it, and the graph runs them in this order. */
function declareStages(context: Context, states: Input<GatewayState>, progress: ProgressInputs): Outputs {
  const gateways = createGateways(context);
  const backends = createBackends(context);
  const policies = createPolicies(context);
  const compositions = createCompositions(context, backends);
  const canaries = createCanaries(context, backends, progress);
  const routes = createRoutes(context, gateways.owners, {
    backends,
    compositions,
    policyExists: policies.exists,
  });

  const outputs = new Outputs(context.graph, gateways.isServed);
  emitGateways(context, outputs, gateways);
  const uses = emitRoutes(context, outputs, routes, policies, canaries);
  emitBackends(context, outputs, backends, uses.backends);
  const gatewaysByPolicy = emitPolicies(context, outputs, policies, uses.policies);
  emitConsumers(context, outputs, policies, gatewaysByPolicy);

  emitClassReports(context, outputs, (key) => gateways.parametersOf(key)?.problem);
  emitParameterReports(context, outputs, gateways.parametersOf);
  emitGatewayReports(context, outputs, gateways, states, routes.countOn);
  emitRouteReports(context, outputs, routes);
  emitCanaries(context, outputs, canaries, routes);
  emitCompositionReports(context, outputs, compositions);
  const targets = { store: context.store, owners: gateways.owners, routes };
  emitPolicyReports(context, outputs, policies, targets, uses, gatewaysByPolicy, gateways.settings);
  return outputs;
}

/** A test passes its own `graph` to count the computations that a change costs. */
export function createCompiler(options: CompilerOptions, graph = new Graph()): Compiler {
  const store = new Store(graph);
  const states = new Input<GatewayState>(graph);
  const progress = new ProgressInputs(graph);
  const access = createAccess(graph, store, options);
  const certificates = createCertificates(graph, store, access, options);
  const outputs = declareStages({ graph, store, options, access, certificates }, states, progress);

  function settle(): CompileOutput {
    graph.settle();
    return outputs.drain();
  }

  return {
    apply(changes) {
      for (const change of changes) {
        store.apply(change);
        if (kindOf(change.key) === 'Canary') progress.apply(change);
        if (!change.object && kindOf(change.key) === 'Gateway') states.set(nameOf(change.key), undefined);
      }
      return settle();
    },

    setGatewayState(gateway, state) {
      states.set(gateway, state);
      return settle();
    },

    setCanaryProgress(key, decided) {
      progress.decided.set(key, decided);
      return settle();
    },
  };
}
