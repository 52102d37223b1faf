import { crds } from '../../crds/lazy.ts';
import { compileConsumer } from '../features/auth/consumer.ts';
import { compileBackendPolicy } from '../features/backend-policy/policy.ts';
import { compileSchedule, compileWebhook } from '../features/canary/spec.ts';
import { compileComposition } from '../features/composition/composition.ts';
import type { CompilerOptions, Problem, References } from '../compile/core/contract.ts';
import { Graph } from '../compile/core/graph/graph.ts';
import { parseParameters } from '../compile/gateways/parameters/config-map.ts';
import { compileParameters } from '../compile/gateways/parameters/parameters.ts';
import { parseSpec } from '../compile/core/parse-spec.ts';
import { POLICY_COMPILERS } from '../compile/attachment/policy-kinds.ts';
import { attempt } from '../compile/core/problems.ts';
import { referencesIn } from '../compile/core/references.ts';
import { Store, type Stored } from '../compile/core/store.ts';
import { compileTransformPolicy } from '../features/transform/policy.ts';
import { keyOf, type KubeObject } from '../objects.ts';
import { STAND_INS, withoutNamedDocuments } from './stand-ins.ts';

type Compile = (object: Stored, references: References, options: CompilerOptions) => unknown;

/** The compiler's own step for each kind, short of looking up targets and backends. */
const COMPILERS: Record<string, Compile> = {
  ...POLICY_COMPILERS,
  TransformPolicy(object, references) {
    const spec = parseSpec(crds().transformPolicy.spec, object);
    compileTransformPolicy(references === STAND_INS ? withoutNamedDocuments(spec) : spec, references);
  },
  BackendPolicy: (object, _, options) =>
    compileBackendPolicy(object.key, parseSpec(crds().backendPolicy.spec, object), options),
  Consumer: (object, references) =>
    compileConsumer(object.name, parseSpec(crds().consumer.spec, object), references),
  Composition: (object) =>
    compileComposition(object.key, parseSpec(crds().composition.spec, object), () => undefined),
  Canary(object, references, options) {
    const spec = parseSpec(crds().canary.spec, object);
    compileSchedule(spec, object.uid, object.namespace);
    for (const [index, webhook] of (spec.webhooks ?? []).entries())
      compileWebhook(webhook, `spec.webhooks[${index}]`, { references, options });
  },
  GatewayParameters(object, references, options) {
    // It may lie over a class whose memory limit has room for its workers.
    const roomy = { resources: { limits: { memory: '1024Gi' } } };
    const specs = [roomy, parseSpec(crds().gatewayParameters.spec, object)];
    const layers = specs.map((spec) => ({ spec, references, trusted: true }));
    compileParameters(layers, options);
  },
};

/**
 * The first fault of one of our objects. Without `contents` it is a fault of the object alone. With them,
 * it may also lie in those Secrets and ConfigMaps, or in the lack of one.
 */
export function problemOf(
  object: KubeObject,
  options: CompilerOptions,
  contents?: KubeObject[],
): Problem | undefined {
  const compile = COMPILERS[object.kind];
  if (!compile) throw new Error(`There is no check for ${object.kind}`);
  const graph = new Graph();
  const store = new Store(graph);
  let found: Problem | undefined;
  graph.collect(
    [store.all(object.kind)],
    (key) => {
      const stored = store.get(key)!;
      const references = contents ? referencesIn(store, stored.namespace) : STAND_INS;
      return [[key, attempt(() => compile(stored, references, options)).problem]];
    },
    (_, problem) => (found = problem),
  );
  for (const each of [object, ...(contents ?? [])]) store.apply({ key: keyOf(each), object: each });
  graph.settle();
  return found;
}

/** The first fault of the chart's `gatewayDefaults`, with its field named as in the chart's values. */
export function problemOfDefaults(text: string, options: CompilerOptions): Problem | undefined {
  const { problem } = attempt(() =>
    compileParameters([{ spec: parseParameters(text), references: STAND_INS, trusted: true }], options),
  );
  return (
    problem && { ...problem, field: problem.field.replace(/^(spec|data\.parameters)/, 'gatewayDefaults') }
  );
}
