import { GATEWAY_API_GROUP, GROUP } from '../../../crds/names.ts';
import type { ObjectKey } from '../../objects.ts';
import { type Ancestor, ancestor, gatewayRef, MAX_ANCESTORS, readyMessage } from '../core/ancestors.ts';
import type { Context, Problem } from '../core/contract.ts';
import type { Gateways } from '../gateways/gateways.ts';
import { Index, joinKey, splitKey } from '../core/graph/collections.ts';
import type { KeySet } from '../core/graph/graph.ts';
import type { Outputs } from '../core/outputs.ts';
import { attempt, Conditions, explain, present, problem, report } from '../core/problems.ts';
import type { RouteUses } from './route-resources.ts';
import { describe, kindOf, type Stored } from '../core/store.ts';
import { fieldsOf } from '../core/target-refs.ts';
import { displacedParts, droppedGuards, droppedParts, replacedSections } from './policy-kinds.ts';
import type { Policies } from './policies.ts';
import { createReaches, type Reach, type TargetSources } from './targets.ts';

/** Beyond this a message stops naming policies, so that adding one rewrites no other's status. */
const MAX_NAMED = 5;

export const CLOSES_TARGETS = '. Until this is fixed, its targets answer 500';

function replacing(loser: ObjectKey, winner: ObjectKey): string {
  return `Where ${describe(winner)} replaces ${describe(loser)}`;
}

function lostLogin(loser: ObjectKey, winner: ObjectKey): string {
  return `${replacing(loser, winner)}, callers need not pass the latter's login; give the former an authentication method, or anonymous if that is meant`;
}

function named(index: Index<ObjectKey>, group: string): string {
  if (index.count(group) > MAX_NAMED) return `more than ${MAX_NAMED} policies`;
  return index.values(group).map(describe).join(', ');
}

/** A target with no Gateway above it stands as its own ancestor, so that its fault has a place. For a selector, the policy does. */
function unplaced(policy: Stored, reaches: readonly Reach[], fault: Problem[]): Ancestor[] {
  const conditions = new Conditions(policy.generation);
  const lost = reaches
    .filter(({ gateways }) => gateways.length === 0)
    .map((each) => ({ ...each, target: each.target ?? policy }));
  const byObject = Map.groupBy(lost, ({ target }) => joinKey(target.kind, target.name));
  return [...byObject.values()].map((own) => {
    const { kind, name } = own[0]!.target;
    const problems = [...fault, ...present(...own.map((each) => each.problem))];
    const group = kind === policy.kind ? GROUP : GATEWAY_API_GROUP;
    const ref = { group, kind, namespace: policy.namespace, name };
    return ancestor(ref, [conditions.unless('Accepted', problems, '')]);
  });
}

export function emitPolicyReports(
  { graph, store, options }: Context,
  outputs: Outputs,
  policies: Policies,
  sources: TargetSources,
  uses: RouteUses,
  gatewaysByPolicy: Index<string>,
  settings: Gateways['settings'],
): void {
  const reachesOf = createReaches(sources, policies.selection);
  const kindAt = (key: ObjectKey) => policies.kinds.get(kindOf(key))!;

  const byRole = (pairs: KeySet): Index<ObjectKey> =>
    new Index(graph, [pairs], (use) => {
      const [gateway, policy, by] = splitKey(use);
      return [
        [joinKey(gateway, policy, 'yields'), by],
        [joinKey(gateway, by, 'displaces'), policy],
      ] as const;
    });
  const overrides = byRole(uses.overrides);
  const droppedLogins = byRole(uses.droppedLogins);
  const droppedSections = byRole(uses.droppedSections);
  const stacked = byRole(uses.stacked);
  const specOf = (key: ObjectKey): unknown => store.get(key)?.spec;

  const byLoser = (pairs: KeySet): Index<ObjectKey> =>
    new Index(graph, [pairs], (use) => {
      const [gateway, policy, by] = splitKey(use);
      return [[joinKey(gateway, policy), by]] as const;
    });
  const elders = byLoser(uses.ties);
  const conditionalOverrides = byLoser(uses.conditionalOverrides);

  const lacksRedis = graph.memo((gateway) => {
    const known = attempt(() => settings(gateway)).value;
    return known !== undefined && known.redis === undefined;
  });

  /** From files, the Redis may come from a flag that `check` never sees. */
  function missingRedis(key: ObjectKey, gateway: string): Problem[] {
    const config = policies.compiled(key)?.value;
    const need = config === undefined ? undefined : kindAt(key).policy.needsRedis?.(config);
    if (!options.inCluster || !need) return [];
    if (!uses.policies.has(joinKey(gateway, key)) || !lacksRedis(gateway)) return [];
    return [
      problem('RedisNotConfigured', need.field, `Gateway ${gateway} has no Redis, so ${need.consequence}`),
    ];
  }

  const faultsOn = (key: ObjectKey, gateway: string): Problem[] => [
    ...conflict(key, gateway),
    ...missingRedis(key, gateway),
  ];

  /** Giving way to a more specific policy is the design at work. Losing by age, with nothing left, is a mistake. */
  function conflict(key: ObjectKey, gateway: string): Problem[] {
    const use = joinKey(gateway, key);
    if (elders.count(use) === 0 || uses.policies.has(use)) return [];
    const message = `it has no effect, as ${named(elders, use)} is as specific and older; merge the two, or change a target`;
    const field = fieldsOf(store.get(key)?.spec).targetSelectors ? 'targetSelectors' : 'targetRefs';
    return [problem('Conflicted', `spec.${field}`, message)];
  }

  function effect(key: ObjectKey, gateway: string, reaches: readonly Reach[]): string {
    const targets = present(...reaches.map(({ description }) => description)).join(', ');
    const yields = named(overrides, joinKey(gateway, key, 'yields'));
    const displaces = named(overrides, joinKey(gateway, key, 'displaces'));
    const yieldsInPart = named(conditionalOverrides, joinKey(gateway, key));
    const extent = uses.policies.has(joinKey(gateway, key)) ? 'some' : 'all';
    const sentences = [
      `Applies to ${targets || 'the rules that name it in a filter'}`,
      yields && `On ${extent} of its rules it gives way to ${yields}`,
      yieldsInPart && `Only for some requests, it gives way to the when of ${yieldsInPart}`,
      displaces && `Overrides ${displaces}`,
    ];
    return sentences.filter(Boolean).join('. ');
  }

  /** Fields are never merged, so a policy that only compresses can take a mask away. */
  function lostFields(loser: ObjectKey, winner: ObjectKey): string {
    const { policy } = kindAt(loser);
    const [lost, won] = [loser, winner].map((each) => policies.compiled(each)?.value);
    if (!lost || !won) return '';
    const all = [...droppedGuards(policy, lost, won), ...droppedParts(policy, specOf(loser), specOf(winner))];
    const fields = [...new Set(all)].join(', ');
    const otherwise = policy.onlyOnce ? ', or set inheritance: Enforced on the latter' : '';
    return (
      fields &&
      `${replacing(loser, winner)}, nothing enforces the latter's ${fields}; repeat that in the former${otherwise}`
    );
  }

  function lostSections(loser: ObjectKey, winner: ObjectKey): string {
    const [lost, won] = [loser, winner].map((each) => policies.compiled(each)?.value);
    const fields = lost && won ? replacedSections(kindAt(loser).policy, lost, won).join(', ') : '';
    return (
      fields &&
      `${replacing(loser, winner)}, the latter's ${fields} is dropped; to keep that, set inheritance: Enforced on the latter`
    );
  }

  function lostToEnforced(loser: ObjectKey, winner: ObjectKey): string {
    const fields = displacedParts(kindAt(loser).policy, specOf(loser), specOf(winner)).join(', ');
    return (
      fields &&
      `Where ${describe(winner)} is Enforced beside ${describe(loser)}, the latter's ${fields} has no effect, as it can run only once; remove it`
    );
  }

  /** Both the policy that gives way and the one that takes its place must say so. */
  function guardWarnings(key: ObjectKey, gateways: readonly string[]): { reason: string; text: string }[] {
    const between = (pairs: Index<ObjectKey>, lossOf: typeof lostFields) => {
      const others = (role: string): ObjectKey[] => [
        ...new Set(gateways.flatMap((gateway) => pairs.values(joinKey(gateway, key, role)))),
      ];
      return [
        ...others('yields').map((winner) => ({ reason: 'Overridden', text: lossOf(key, winner) })),
        ...others('displaces').map((loser) => ({ reason: 'Overrides', text: lossOf(loser, key) })),
      ];
    };
    const find = {
      // Where policies add up, one gives way only because it says that it may. Only a lost login is a surprise.
      addUp: () => between(droppedLogins, lostLogin),
      mostSpecific: () => [...between(stacked, lostToEnforced), ...between(overrides, lostFields)],
      bySection: () => between(droppedSections, lostSections),
    }[kindAt(key).kind.merge];
    // The first gives the condition its reason, and `check` warns of a loss.
    return find()
      .filter(({ text }) => text !== '')
      .sort((a, b) => a.reason.localeCompare(b.reason))
      .slice(0, MAX_NAMED);
  }

  outputs.reports(policies.all, (key) => {
    const policy = store.get(key);
    if (!policy) return undefined;
    const broken = policies.compiled(key)?.problem;
    const fault = broken ? [{ ...broken, message: broken.message + CLOSES_TARGETS }] : [];
    const reaches = reachesOf(policy);
    const gateways = [
      ...new Set([...reaches.flatMap((each) => each.gateways), ...gatewaysByPolicy.values(key)]),
    ].sort();

    const conditions = new Conditions(policy.generation);
    const placed = gateways.slice(0, MAX_ANCESTORS).map((gateway) => {
      const here = reaches.filter((each) => each.gateways.includes(gateway));
      const problems = [...fault, ...present(...here.map((each) => each.problem)), ...faultsOn(key, gateway)];
      return ancestor(gatewayRef(gateway), [
        conditions.unless('Accepted', problems, effect(key, gateway, here)),
      ]);
    });
    const ancestors = [...placed, ...unplaced(policy, reaches, fault)].slice(0, MAX_ANCESTORS);
    const problems = [
      ...fault,
      ...present(...reaches.map((each) => each.problem)),
      ...gateways.flatMap((gateway) => faultsOn(key, gateway)).slice(0, 1),
    ];
    const warnings = guardWarnings(key, gateways);
    const texts = warnings.map(({ text }) => text);
    const ready = readyMessage(gateways, 'it has no targetRefs, and no route names it in a filter');
    const config = policies.compiled(key)?.value;
    const closed = (config === undefined ? undefined : kindAt(key).policy.closedParts?.(config)) ?? [];
    const closedTexts = closed.length > 0 ? [explain(closed)] : [];
    const own = [
      conditions.unless('Ready', problems, [ready, ...texts, ...closedTexts].join('. ')),
      ...closedTexts.map((text) => conditions.of('PartiallyInvalid', true, closed[0]!.reason, text)),
      ...warnings
        .slice(0, 1)
        .map(({ reason }) => conditions.of('GuardsDropped', true, reason, texts.join('. '))),
    ];
    return report({ observedGeneration: policy.generation, conditions: own, ancestors }, problems);
  });
}
