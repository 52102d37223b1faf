import { type LabelSelector, matchesSelector } from '../../../crds/fields/selector.ts';
import { type ObjectKey, objectKey } from '../../objects.ts';
import type { AllowedNamespaces, ObjectRef, ReferenceGrantSpec } from './api/gateways.ts';
import { CompileError } from './problems.ts';
import type { CompilerOptions } from './contract.ts';
import { Index, joinKey } from './graph/collections.ts';
import type { Graph } from './graph/graph.ts';
import { describe, type Store } from './store.ts';

const NAME_LABEL = 'kubernetes.io/metadata.name';

export interface Referrer {
  kind: string;
  namespace: string;
}

/** What may cross from one namespace to another. */
export interface Access {
  /** The key of the object that `ref` names. Throws when that takes a ReferenceGrant and none allows it. */
  reach(from: Referrer, kind: string, ref: ObjectRef, field: string): ObjectKey;
  admits(allowed: AllowedNamespaces, home: string, namespace: string): boolean;
}

export function isKind(ref: ObjectRef, group: string, kind: string, defaultKind?: string): boolean {
  return (ref.group ?? '') === group && (ref.kind ?? defaultKind) === kind;
}

export function describeKind({ group, kind = '' }: Pick<ObjectRef, 'group' | 'kind'>): string {
  return group ? `${kind}.${group}` : kind;
}

function* permitsOf(
  { from, to }: ReferenceGrantSpec,
  home: string,
  { groups }: Store,
): Iterable<[string, true]> {
  for (const source of from.filter(({ group, kind }) => group === groups.get(kind))) {
    for (const target of to.filter(({ group = '', kind }) => group === groups.get(kind))) {
      yield [joinKey(source.kind, source.namespace, objectKey(target.kind, home, target.name ?? '')), true];
    }
  }
}

function testsOnlyTheName({ matchLabels = {}, matchExpressions = [] }: LabelSelector): boolean {
  const keys = [...Object.keys(matchLabels), ...matchExpressions.map(({ key }) => key)];
  return keys.every((key) => key === NAME_LABEL);
}

export function createAccess(graph: Graph, store: Store, options: CompilerOptions): Access {
  const grants = store.all('ReferenceGrant');
  const permits = new Index(graph, [grants], (key) => {
    const grant = grants.get(key);
    return grant ? permitsOf(grant.spec, grant.namespace, store) : [];
  });

  return {
    reach(from, kind, ref, field) {
      const namespace = ref.namespace ?? from.namespace;
      const key = objectKey(kind, namespace, ref.name);
      const permitted = (target: ObjectKey): boolean =>
        permits.has(joinKey(from.kind, from.namespace, target));
      if (namespace === from.namespace || permitted(objectKey(kind, namespace, '')) || permitted(key))
        return key;
      throw new CompileError(
        'RefNotPermitted',
        field,
        `${describe(key)} is in another namespace; add a ReferenceGrant there, from ${from.kind} in ${from.namespace} to ${kind}`,
      );
    },

    admits({ from, selector }, home, namespace) {
      if (from === 'All') return true;
      if (from === 'Same') return namespace === home;
      if (from !== 'Selector' || !selector) return false;
      const declared = store.find('Namespace', '', namespace);
      // Labels that have not arrived yet must not satisfy NotIn or DoesNotExist.
      if (!declared && options.inCluster && !testsOnlyTheName(selector)) return false;
      return matchesSelector(selector, { ...declared?.labels, [NAME_LABEL]: namespace });
    },
  };
}
