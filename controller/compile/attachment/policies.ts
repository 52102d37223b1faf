import { type ObjectKey, objectKey } from '../../objects.ts';
import { isRemoval } from '../../../common/removals.ts';
import type { Context } from '../core/context.ts';
import { Index, joinKey, splitKey } from '../core/graph/collections.ts';
import type { KeySet, Memo } from '../core/graph/graph.ts';
import type { Outputs } from '../core/outputs.ts';
import { type Attempt, attempt, present } from '../core/problems.ts';
import { referencesIn } from '../core/references.ts';
import { Selection } from '../core/selection.ts';
import { bySeniority } from '../core/store.ts';
import { fieldsOf, readTargets } from '../core/target-refs.ts';
import { checksNothing, type Login, loginOf } from './guards.ts';
import { type CompiledPolicy, POLICY_COMPILERS, POLICY_KINDS } from './policy-kinds.ts';
import { identityHeaders, keptHeaders, removal } from './removed-headers.ts';

export const TARGET_KINDS = ['Gateway', 'ListenerSet', 'HTTPRoute', 'GRPCRoute'];

/** All that a route needs to know of a policy, so that editing a limit or a key recompiles no route. */
export interface PolicyOutline {
  key: ObjectKey;
  kind: string;
  seniority: string;
  /** Its inheritance is Default. */
  givesWay: boolean;
  /** It has a `when`. */
  conditional: boolean;
  /** It is valid and checks something, so it can take the place of a Default policy. */
  displaces: boolean;
  login: Login | undefined;
  identityHeaders: string[];
  keptHeaders: string[];
}

export interface Policies {
  all: KeySet[];
  exists: Memo<boolean>;
  compiled: Memo<Attempt<CompiledPolicy> | undefined>;
  outline: Memo<PolicyOutline | undefined>;
  selection: Selection;
  /** The policies that name or select exactly this object and section, oldest first. */
  on(target: ObjectKey, sectionName?: string): PolicyOutline[];
}

export function createPolicies({ graph, store, options }: Context): Policies {
  const all = POLICY_KINDS.map((kind) => store.all(kind));
  const exists = graph.memo((key) => store.get(key) !== undefined);

  const compiled = graph.memo((key) => {
    const policy = store.get(key);
    const compile = policy && POLICY_COMPILERS[policy.kind];
    return compile && attempt(() => compile(policy, referencesIn(store, policy.namespace), options));
  });

  const outline = graph.memo<PolicyOutline | undefined>((key) => {
    const policy = store.get(key);
    if (!policy) return undefined;
    const { inheritance, when } = fieldsOf(policy.spec);
    const resource = compiled(key)?.value?.resource;
    return {
      key,
      kind: policy.kind,
      seniority: policy.seniority,
      givesWay: inheritance === 'Default',
      conditional: typeof when === 'string',
      displaces: resource !== undefined && !checksNothing(resource),
      login: resource && loginOf(resource),
      identityHeaders: policy.kind === 'AuthPolicy' ? identityHeaders(policy.spec) : [],
      keptHeaders: keptHeaders(resource),
    };
  });

  const byTarget = new Index(graph, all, (key) => {
    const policy = store.get(key);
    const value = outline(key);
    if (!policy || !value) return [];
    return readTargets(policy.spec, TARGET_KINDS).map(({ kind, name, sectionName = '' }) => {
      return [joinKey(objectKey(kind, policy.namespace, name), sectionName), value] as const;
    });
  });

  const selection = new Selection(graph, store, all, TARGET_KINDS);

  return {
    all,
    exists,
    compiled,
    outline,
    selection,
    on(target, sectionName = '') {
      const named = byTarget.values(joinKey(target, sectionName));
      const selecting = sectionName === '' ? selection.policiesOn(target) : [];
      const others = selecting.filter((key) => !named.some((each) => each.key === key));
      return [...named, ...present(...others.map(outline))].sort(bySeniority);
    },
  };
}

/** `uses` has a key for each Gateway and policy that is in force there. Gives the Gateways of each policy. */
export function emitPolicies(
  { graph }: Context,
  outputs: Outputs,
  policies: Policies,
  uses: KeySet,
): Index<string> {
  outputs.resources([uses], (use) => {
    const [gateway, id] = splitKey(use);
    if (isRemoval(id)) return [[gateway, removal(id)]];
    return [[gateway, policies.compiled(id)?.value?.resource ?? { type: 'policy', id, kind: 'Broken' }]];
  });
  return new Index(graph, [uses], (use) => {
    const [gateway, policy] = splitKey(use);
    return [[policy, gateway]];
  });
}
