import { createAccess } from './access.ts';
import { emitBackends } from './backends/backend-uses.ts';
import { createBackends } from './backends/backends.ts';
import { createCanaries, ProgressInputs } from './canary/canaries.ts';
import { emitCanaries } from './canary/status.ts';
import { createCertificates } from './certificates.ts';
import { createCompositions, emitCompositionReports } from './composition/compositions.ts';
import type { Context } from './context.ts';
import type { CompileOutput, Compiler, CompilerOptions, GatewayState } from './contract.ts';
import { emitClassReports } from './gateways/classes.ts';
import { emitGatewayReports } from './gateways/gateway-status.ts';
import { createGateways, emitGateways } from './gateways/gateways.ts';
import { emitParameterReports } from './gateways/parameter-refs.ts';
import { Input } from './graph/collections.ts';
import { Graph } from './graph/graph.ts';
import { Outputs } from './outputs.ts';
import { emitConsumers } from './policies/consumers.ts';
import { createPolicies, emitPolicies } from './policies/policies.ts';
import { emitPolicyReports } from './policies/policy-status.ts';
import { emitRoutes } from './routes/route-resources.ts';
import { createRoutes, emitRouteReports } from './routes/routes.ts';
import { kindOf, nameOf, Store } from './store.ts';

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
