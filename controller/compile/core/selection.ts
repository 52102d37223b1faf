import { matchesSelector } from '../../../crds/fields/selector.ts';
import type { ObjectKey } from '../../objects.ts';
import type { Problem } from './contract.ts';
import { Index, joinKey, marks } from './graph/collections.ts';
import type { Graph, KeySet } from './graph/graph.ts';
import { problem } from './problems.ts';
import { kindOf, type Store } from './store.ts';
import { readSelectors, type Target, type TargetSelector } from './target-refs.ts';

/**
 * Which objects the `targetSelectors` of some policies select. Each object is matched by itself and nothing
 * lists what a selector selects, so an edit to one object costs the same however many there are.
 */
export class Selection {
  readonly #graph: Graph;
  readonly #store: Store;
  /** By object, each policy that selects it and with which selector. Other objects are not here. */
  readonly #matches: Index<{ policy: ObjectKey; field: string; name: string }[]>;

  constructor(graph: Graph, store: Store, policies: readonly KeySet[], kinds: readonly string[]) {
    this.#graph = graph;
    this.#store = store;
    const selectors = new Index(graph, policies, (policy) => {
      const { namespace = '', spec } = store.get(policy) ?? {};
      const byKind = Map.groupBy(readSelectors(spec, kinds), ({ kind }) => joinKey(kind, namespace));
      return Array.from(
        byKind,
        ([group, list]) => [group, list.map((each) => ({ policy, ...each }))] as const,
      );
    });
    const objects = kinds.map((kind) => store.all(kind));
    this.#matches = new Index(graph, objects, (key) => {
      const object = store.get(key);
      if (!object) return [];
      const matches = selectors
        .values(joinKey(kindOf(key), object.namespace))
        .flat()
        .filter((selector) => matchesSelector(selector, object.labels))
        .map(({ policy, field }) => ({ policy, field, name: object.name }));
      return matches.length > 0 ? [[key, matches]] : [];
    });
  }

  policiesOn(object: ObjectKey): ObjectKey[] {
    return [
      ...new Set(this.#matches.values(object).flatMap((matches) => matches.map(({ policy }) => policy))),
    ];
  }

  /**
   * Gives each policy the distinct things that `examine` finds on the objects that it selects.
   * A result is plain JSON, and must not name its object, or there would be one for each.
   */
  mapSelected<Result>(
    examine: (policy: ObjectKey, target: Target, namespace: string) => Result[],
  ): (policy: ObjectKey, field: string) => Result[] {
    const distinct = new Index(this.#graph, [this.#matches], (key) => {
      const namespace = this.#store.get(key)?.namespace ?? '';
      const matches = this.#matches.values(key).flat();
      const found = matches.flatMap(({ policy, field, name }) => {
        const results = examine(
          policy,
          { field, kind: kindOf(key), name, sectionName: undefined },
          namespace,
        );
        return results.map((result) => JSON.stringify([joinKey(policy, field), result]));
      });
      return marks(found);
    });
    const bySelector = new Index(this.#graph, [distinct], (text) => [JSON.parse(text) as [string, Result]]);
    return (policy, field) => bySelector.values(joinKey(policy, field));
  }
}

export function selectsNothing({ field, kind }: TargetSelector, namespace: string): Problem {
  const message = `it selects no ${kind} in namespace ${namespace}; label one, or correct the selector`;
  return problem('TargetNotFound', field, message);
}
