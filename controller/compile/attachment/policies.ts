import { gatherNeeds, requiring } from '../../../common/cel/needs.ts';
import type { PolicyResource } from '../../../common/config/resources.ts';
import type { MergeRule } from '../../../crds/kind.ts';
import { type ObjectKey, objectKey } from '../../objects.ts';
import { isRemoval } from '../../../common/removals.ts';
import type { Context } from '../core/contract.ts';
import { Index, joinKey, splitKey } from '../core/graph/collections.ts';
import type { KeySet, Memo } from '../core/graph/graph.ts';
import type { Outputs } from '../core/outputs.ts';
import { parseSpec } from '../core/parse-spec.ts';
import { type Attempt, attempt, present } from '../core/problems.ts';
import { referencesIn } from '../core/references.ts';
import { Selection } from '../core/selection.ts';
import { bySeniority, kindOf } from '../core/store.ts';
import { fieldsOf, readTargets } from '../core/target-refs.ts';
import { guardsOf, type Login, type PolicyKind } from './policy-kinds.ts';

export const TARGET_KINDS = ['Gateway', 'ListenerSet', 'HTTPRoute', 'GRPCRoute'];

/** All that a route needs to know of a policy, so that editing a limit or a key recompiles no route. */
export interface PolicyOutline {
  key: ObjectKey;
  kind: string;
  merge: MergeRule;
  seniority: string;
  /** Its inheritance is Default. */
  givesWay: boolean;
  /** It stays beside a more specific one, of a kind where one wins. A misspelt inheritance counts, and closes the rule. */
  stays: boolean;
  /** Where policies merge by section, the fields of those that it states. */
  sections: string[];
  /** It has a `when`. */
  conditional: boolean;
  /** It is valid and checks something, so it can take the place of a Default policy. */
  displaces: boolean;
  login: Login | undefined;
  identityHeaders: string[];
  keptHeaders: string[];
  /** What its expressions need of a proxy. */
  needs: string[];
}

export interface Policies {
  /** By name. */
  kinds: ReadonlyMap<string, PolicyKind>;
  all: KeySet[];
  exists: Memo<boolean>;
  /** A policy's config. */
  compiled: Memo<(Attempt<unknown> & { needs: string[] }) | undefined>;
  outline: Memo<PolicyOutline | undefined>;
  selection: Selection;
  /** The policies that name or select exactly this object and section, oldest first. */
  on(target: ObjectKey, sectionName?: string): PolicyOutline[];
}

export function createPolicies({ graph, store, options }: Context, kinds: Policies['kinds']): Policies {
  const all = [...kinds.keys()].map((kind) => store.all(kind));
  const exists = graph.memo((key) => store.get(key) !== undefined);

  const compiled = graph.memo((key) => {
    const object = store.get(key);
    if (!object) return undefined;
    const { kind, policy } = kinds.get(object.kind)!;
    const { value, needs } = gatherNeeds(() =>
      attempt(() => policy.compile(parseSpec(kind, object), referencesIn(store, object.namespace), options)),
    );
    return { ...value, needs };
  });

  const outline = graph.memo<PolicyOutline | undefined>((key) => {
    const policy = store.get(key);
    if (!policy) return undefined;
    const { inheritance, when } = fieldsOf(policy.spec);
    const { kind, policy: compiler } = kinds.get(policy.kind)!;
    const config = compiled(key)?.value;
    const valid = config !== undefined;
    return {
      key,
      kind: policy.kind,
      merge: kind.merge,
      seniority: policy.seniority,
      givesWay: kind.merge === 'bySection' ? inheritance !== 'Enforced' : inheritance === 'Default',
      sections: (valid && compiler.sections?.(config).map(([field]) => field)) || [],
      stays: kind.merge === 'mostSpecific' && inheritance !== undefined && inheritance !== 'Default',
      conditional: typeof when === 'string',
      displaces: valid && !(compiler.checksNothing?.(config) ?? guardsOf(compiler, config).length === 0),
      login: valid ? compiler.identity?.login(config) : undefined,
      identityHeaders: compiler.identity?.headers(policy.spec) ?? [],
      keptHeaders: (valid && compiler.identity?.keptHeaders(config)) || [],
      needs: compiled(key)!.needs,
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
    kinds,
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
  const identity = policies.kinds.values().find(({ policy }) => policy.identity)?.policy.identity;
  outputs.resources([uses], (use) => {
    const [gateway, id] = splitKey(use);
    if (isRemoval(id)) return [[gateway, identity!.removal(id)]];
    const { value: config, needs } = policies.compiled(id) ?? {};
    const content =
      config === undefined ? { kind: 'Broken' } : { kind: kindOf(id), config, ...requiring(needs) };
    return [[gateway, { type: 'policy', id, ...content } as PolicyResource]];
  });
  return new Index(graph, [uses], (use) => {
    const [gateway, policy] = splitKey(use);
    return [[policy, gateway]];
  });
}
