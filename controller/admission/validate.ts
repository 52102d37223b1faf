import type { CompilerOptions, Problem } from '../compile/core/contract.ts';
import { Graph } from '../compile/core/graph/graph.ts';
import { compileParameters, parseParameters } from '../compile/gateways/parameters/parameters.ts';
import { parseSpec } from '../compile/core/parse-spec.ts';
import { attempt } from '../compile/core/problems.ts';
import { referencesIn } from '../compile/core/references.ts';
import { Store } from '../compile/core/store.ts';
import { FEATURES } from '../features/index.ts';
import { WATCHED_KINDS } from '../kinds.ts';
import { keyOf, type KubeObject } from '../objects.ts';
import { STAND_INS } from './stand-ins.ts';

/**
 * The first fault of one of our objects. Without `contents` it is a fault of the object alone. With them,
 * it may also lie in those Secrets and ConfigMaps, or in the lack of one.
 */
export function problemOf(
  object: KubeObject,
  options: CompilerOptions,
  contents?: KubeObject[],
): Problem | undefined {
  const feature = FEATURES.find(({ kind }) => kind.kind === object.kind);
  if (!feature) throw new Error(`There is no check for ${object.kind}`);
  const graph = new Graph();
  const store = new Store(graph, WATCHED_KINDS);
  let found: Problem | undefined;
  graph.collect(
    [store.all(object.kind)],
    (key) => {
      const stored = store.get(key)!;
      const references = contents ? referencesIn(store, stored.namespace) : STAND_INS;
      const { problem } = attempt(() =>
        'policy' in feature
          ? feature.policy.compile(parseSpec(feature.kind, stored), references, options)
          : feature.validate(stored, references, options),
      );
      return [[key, problem]];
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
