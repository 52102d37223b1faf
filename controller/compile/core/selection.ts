import { matchesSelector } from '../../../crds/fields/selector.ts';
import type { ObjectKey } from '../../objects.ts';
import type { Problem } from './contract.ts';
import { Index, joinKey, marks } from './graph/collections.ts';
import type { Graph, KeySet } from './graph/graph.ts';
import { problem } from './problems.ts';
import { kindOf, type Store } from './store.ts';
import { readSelectors, type Target, type TargetSelector } from './target-refs.ts';

/** A policy, and which of its selectors. */
interface Claim {
  policy: ObjectKey;
  field: string;
}

/**
 * Which objects the `targetSelectors` of some policies select. Each object is matched by itself and nothing
 * lists what a selector selects, so an edit to one object costs the same however many there are.
 */
export class Selection {
  readonly #graph: Graph;
  readonly #store: Store;
  /** By object. Only those that something selects are here. */
  readonly #claims: Index<(Claim & { name: string })[]>;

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
    this.#claims = new Index(graph, objects, (key) => {
      const object = store.get(key);
      if (!object) return [];
      const claims = selectors
        .values(joinKey(kindOf(key), object.namespace))
        .flat()
        .filter((selector) => matchesSelector(selector, object.labels))
        .map(({ policy, field }) => ({ policy, field, name: object.name }));
      return claims.length > 0 ? [[key, claims]] : [];
    });
  }

  policiesOn(object: ObjectKey): ObjectKey[] {
    return [...new Set(this.#claims.values(object).flatMap((claims) => claims.map(({ policy }) => policy)))];
  }

  /**
   * Gives each policy the distinct things that `examine` finds on the objects that it selects.
   * A result is plain JSON, and must not name its object, or there would be one for each.
   */
  mapSelected<Result>(
    examine: (policy: ObjectKey, target: Target, namespace: string) => Result[],
  ): (policy: ObjectKey, field: string) => Result[] {
    const distinct = new Index(this.#graph, [this.#claims], (key) => {
      const namespace = this.#store.get(key)?.namespace ?? '';
      return marks(
        this.#claims
          .values(key)
          .flat()
          .flatMap(({ policy, field, name }) =>
            examine(policy, { field, kind: kindOf(key), name, sectionName: undefined }, namespace).map(
              (result) => JSON.stringify([joinKey(policy, field), result]),
            ),
          ),
      );
    });
    const bySelector = new Index(this.#graph, [distinct], (text) => [JSON.parse(text) as [string, Result]]);
    return (policy, field) => bySelector.values(joinKey(policy, field));
  }
}

export function selectsNothing({ field, kind }: TargetSelector, namespace: string): Problem {
  const message = `it selects no ${kind} in namespace ${namespace}; label one, or correct the selector`;
  return problem('TargetNotFound', field, message);
}
