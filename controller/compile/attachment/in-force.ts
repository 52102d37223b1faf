import type { ConditionalOverride } from '../../../common/config/routes.ts';
import type { ObjectKey } from '../../objects.ts';
import { present } from '../core/problems.ts';
import type { AttachPoint } from '../routes/parents.ts';
import type { CompiledRule } from '../routes/rules.ts';
import { bySeniority } from '../core/store.ts';
import type { Policies, PolicyOutline } from './policies.ts';
import { removalId } from '../../../common/removals.ts';

export interface Override {
  policy: ObjectKey;
  by: ObjectKey;
  /** The two are as specific as each other, so age decided. */
  tied: boolean;
}

/** Where `policy` gives way to `by`, nothing asks for credentials in its place, or says `anonymous`. */
export type DroppedLogin = Pick<Override, 'policy' | 'by'>;

/** `policy` runs as well as the Enforced `by`, which has the sections that can run only once. */
export type Stacked = Pick<Override, 'policy' | 'by'>;

export interface Outcome {
  stacked: Stacked[];
  inForce: string[];
  overrides: Override[];
  conditionalOverrides: Omit<ConditionalOverride, 'rule'>[];
  droppedLogins: DroppedLogin[];
  /** Where `by` has a section that `policy` states too, and is no wider. */
  droppedSections: Override[];
  /** What the expressions of those in force need. */
  needs: string[];
  /** How specific each is, if more than one of them can authenticate a caller. */
  levels: Record<string, number> | undefined;
}

type Placed = PolicyOutline & { level: number };

/** Spaced so that the levels of a Gateway are all nearer to each other than to those of a route. */
const LEVELS = [0, 1, 2, 5, 6];

type ListenerPlace = Pick<AttachPoint, 'gateway' | 'owner' | 'name'>;

function listenerLevels(policies: Policies, listener: ListenerPlace): PolicyOutline[][] {
  const gateway = `Gateway/${listener.gateway}`;
  return [
    policies.on(gateway),
    listener.owner === gateway ? [] : policies.on(listener.owner),
    policies.on(listener.owner, listener.name),
  ];
}

/** The policies at each step of a request's path, least specific first. */
function levelsOf(
  policies: Policies,
  listener: AttachPoint,
  route: ObjectKey,
  compiled: CompiledRule,
): PolicyOutline[][] {
  const { name } = compiled.rule;
  return [
    ...listenerLevels(policies, listener),
    policies.on(route),
    [...(name ? policies.on(route, name) : []), ...present(...compiled.policies.map(policies.outline))],
  ];
}

/** A Default policy gives way to a more specific one, unless that is broken or checks nothing. */
function displacersOf({ givesWay, level }: Placed, peers: Placed[]): Placed[] {
  return givesWay ? peers.filter((other) => other.level > level && other.displaces) : [];
}

/** The most specific, then the oldest. A broken one wins too, and closes the rule: the next may be weaker. */
function winnerOver(policy: Placed, peers: Placed[]): Placed | undefined {
  if (policy.stays) return policy;
  const rivals = peers.filter(({ stays, level }) => !stays || level > policy.level);
  return rivals.toSorted((a, b) => b.level - a.level || bySeniority(a, b))[0];
}

/** Each policy that runs beside an earlier one of a kind where one wins, with that earlier one. */
function stackedOf(remaining: Placed[]): Stacked[] {
  return remaining.flatMap((policy, index) =>
    remaining
      .slice(0, index)
      .filter(({ kind, stays }) => stays && kind === policy.kind)
      .map(({ key }) => ({ policy: policy.key, by: key })),
  );
}

function droppedLoginsOf(policy: Placed, successors: Placed[]): DroppedLogin[] {
  const asks = policy.login?.by;
  if (asks === undefined) return [];
  const replaces = ({ login }: Placed): boolean => login?.stated === true || login?.by === asks;
  if (successors.some((each) => !each.conditional && replaces(each))) return [];
  return successors
    .filter((each) => !replaces(each) && !each.login?.whenReadsIdentity)
    .map(({ key }) => ({ policy: policy.key, by: key }));
}

/** A backend trusts these headers on every route, so a client may not send them where their policy gave way. */
function removalsFor(displaced: Placed[], remaining: Placed[]): string[] {
  const settled = new Set(remaining.flatMap((each) => [...each.identityHeaders, ...each.keptHeaders]));
  const orphaned = new Set(displaced.flatMap(({ identityHeaders }) => identityHeaders));
  return [...orphaned.difference(settled)].map(removalId);
}

/** Of Default policies that merge by section, a later one wins. So among equals the oldest comes last. */
function lastWins({ merge, givesWay }: Placed): number {
  return Number(merge === 'bySection' && givesWay);
}

/** Each policy that merges by section, with each that has one of its sections in its place. */
function sectionOverrides(candidates: Placed[]): { loser: Placed; winner: Placed }[] {
  const merging = candidates.filter(({ sections }) => sections.length > 0);
  const ranked = [...merging.filter((each) => !each.givesWay), ...merging.filter(lastWins).reverse()];
  return ranked.flatMap((loser, index) => {
    const winners = loser.sections.flatMap((section) => {
      const rivals = ranked
        .slice(0, index)
        .filter(({ kind, sections }) => kind === loser.kind && sections.includes(section));
      return rivals.slice(0, rivals.findIndex(({ conditional }) => !conditional) + 1 || undefined);
    });
    return Array.from(new Set(winners), (winner) => ({ loser, winner }));
  });
}

/** What reaches a listener's requests that no rule takes, and those that no listener of its Gateway does. */
export function policiesOnListener(
  policies: Policies,
  listener: ListenerPlace,
): { own: Outcome; gateway: Outcome } {
  const levels = listenerLevels(policies, listener).map((outlines) =>
    outlines.filter(({ kind }) => policies.kinds.get(kind)!.kind.coversListeners),
  );
  return { own: outcomeOf(levels), gateway: outcomeOf(levels.slice(0, 1)) };
}

export function policiesInForce(
  policies: Policies,
  listener: AttachPoint,
  route: ObjectKey,
  rule: CompiledRule,
): Outcome {
  return outcomeOf(levelsOf(policies, listener, route, rule));
}

/** A policy that is attached at several levels counts at the most specific. */
function outcomeOf(levels: PolicyOutline[][]): Outcome {
  const placed = new Map<ObjectKey, Placed>();
  for (const [level, outlines] of levels.entries()) {
    for (const outline of outlines) {
      placed.delete(outline.key);
      placed.set(outline.key, { ...outline, level: LEVELS[level]! });
    }
  }

  const candidates = [...placed.values()].sort(
    (a, b) =>
      a.level - b.level ||
      Number(b.stays) - Number(a.stays) ||
      lastWins(a) - lastWins(b) ||
      lastWins(a) * bySeniority(b, a),
  );
  const inForce: ObjectKey[] = [];
  const overrides: Override[] = [];
  const conditionalOverrides: Omit<ConditionalOverride, 'rule'>[] = [];
  const byKind = Map.groupBy(candidates, ({ kind }) => kind);
  for (const policy of candidates) {
    if (policy.merge === 'bySection') {
      inForce.push(policy.key);
      continue;
    }
    const peers = byKind.get(policy.kind)!;
    const addsUp = policy.merge === 'addUp';
    const displacers = addsUp ? displacersOf(policy, peers) : [];
    const by = addsUp ? displacers.findLast(({ conditional }) => !conditional) : winnerOver(policy, peers);
    if (by !== undefined && by !== policy) {
      overrides.push({ policy: policy.key, by: by.key, tied: by.level === policy.level });
      continue;
    }
    inForce.push(policy.key);
    // Each has a `when`, and the requests outside it must still meet the default.
    if (displacers.length > 0)
      conditionalOverrides.push({ policy: policy.key, to: displacers.map(({ key }) => key) });
  }
  const droppedSections: Override[] = [];
  for (const { loser, winner } of sectionOverrides(candidates)) {
    const override = { policy: loser.key, by: winner.key, tied: false };
    overrides.push(override);
    // Equals with a `when` share the requests out on purpose.
    if (winner.level > loser.level || (winner.level === loser.level && !winner.conditional))
      droppedSections.push(override);
  }
  const remaining = candidates.filter(({ key }) => inForce.includes(key));
  const displaced = candidates.filter(({ key }) => !inForce.includes(key));
  const guards = remaining.filter(({ login }) => login !== undefined);
  return {
    inForce: [...inForce, ...removalsFor(displaced, remaining)],
    overrides,
    conditionalOverrides,
    droppedSections,
    stacked: stackedOf(remaining),
    needs: remaining.flatMap(({ needs }) => needs),
    levels:
      guards.filter(({ login }) => login!.stated).length > 1
        ? Object.fromEntries(remaining.map(({ key, level }) => [key, level]))
        : undefined,
    droppedLogins: candidates.flatMap((policy) => droppedLoginsOf(policy, displacersOf(policy, guards))),
  };
}
