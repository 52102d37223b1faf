import { describe, kindOf } from '../compile/core/store.ts';
import { ROUTE_POLICIES } from '../kinds.ts';
import type { KubeObject, ObjectKey } from '../objects.ts';
import { type Claim, ClaimIndex, type Routing } from './claims.ts';
import { describeRequests, intersect, type Requests } from './requests.ts';

/** Requests that a policy guarded, and that are now served without it though nobody changed it. */
export interface Opening {
  policy: ObjectKey;
  requests: Requests;
  was: Claim;
  now: Claim;
}

/** What compiled config does not say of a policy. */
export interface PolicyFacts {
  /** It was added, edited or deleted on purpose. */
  changed(policy: ObjectKey): boolean;
  object(policy: ObjectKey): KubeObject | undefined;
}

interface AttachmentSpec {
  targetRefs?: { kind?: string; sectionName?: string }[];
  targetSelectors?: { kind?: string; sectionName?: string }[];
  inheritance?: string;
}

/** The matches of deleted routes that are remembered, as a rename may be made in two steps. */
const MAX_REMEMBERED = 10_000;

const LEVELS: Record<string, [whole: number, section: number]> = { Gateway: [1, 3], ListenerSet: [2, 3] };

/** The most specific level at which it attaches. With no targets, filters name it. */
function levelOf(policy: KubeObject | undefined): number {
  const { targetRefs = [], targetSelectors = [] } = (policy?.spec ?? {}) as AttachmentSpec;
  const levels = [targetRefs, targetSelectors]
    .flat()
    .map((target) => (LEVELS[target?.kind ?? ''] ?? [4, 5])[target?.sectionName ? 1 : 0]);
  return levels.length > 0 ? Math.max(...levels) : 5;
}

function canGiveWay(policy: KubeObject | undefined): boolean {
  const { inheritance } = (policy?.spec ?? {}) as AttachmentSpec;
  if (inheritance !== undefined) return inheritance === 'Default';
  return ROUTE_POLICIES.get(policy?.kind ?? '')?.kind.merge !== 'addUp';
}

/** Whether another policy was put in its place. A wider one that had given way to it, and is back, was not. */
function isReplaced(policy: ObjectKey, was: Claim, now: Claim, facts: PolicyFacts): boolean {
  const level = levelOf(facts.object(policy));
  return now.policies.some((other) => {
    if (kindOf(other) !== kindOf(policy)) return false;
    const object = facts.object(other);
    if (!was.policies.includes(other)) {
      return facts.changed(other) || levelOf(object) >= level || !canGiveWay(object);
    }
    const overrides = levelOf(object) > level && canGiveWay(facts.object(policy));
    return overrides && (facts.changed(other) || was.broken.includes(other));
  });
}

function isLost(policy: ObjectKey, was: Claim, now: Claim, facts: PolicyFacts): boolean {
  return !now.policies.includes(policy) && !facts.changed(policy) && !isReplaced(policy, was, now, facts);
}

/** Requests that go to another backend by another match reach nothing that was guarded. */
function exposes(was: Claim, now: Claim): boolean {
  if (!was.forwards || !now.forwards) return false;
  return was.signature === now.signature || now.backends.some((id) => was.backends.includes(id));
}

function differing(before: readonly Claim[], after: readonly Claim[]): Claim[] {
  const print = (claim: Claim): string => {
    const { signature, listenerHost, routeHost, seniority, rule, policies, backends } = claim;
    return [signature, listenerHost, routeHost, seniority, rule, policies, backends].join(' ');
  };
  const left = new Map(before.map((claim) => [print(claim), claim]));
  const arrived = new Map(after.map((claim) => [print(claim), claim]));
  const only = (these: typeof left, those: typeof left): Claim[] =>
    [...these].flatMap(([key, claim]) => (those.has(key) ? [] : claim));
  return [...only(left, arrived), ...only(arrived, left)];
}

/** At most one for each policy and rule. `before` comes from `remember`. */
export function findOpenings(before: Routing, after: Routing, facts: PolicyFacts): Opening[] {
  if (before.claims.every(({ guards }) => guards.length === 0)) return [];
  const sameListeners = before.listeners.symmetricDifference(after.listeners).size === 0;
  const moved = sameListeners ? differing(before.claims, after.claims) : [...before.claims, ...after.claims];
  if (moved.length === 0) return [];
  const [old, current] = [new ClaimIndex(before), new ClaimIndex(after)];
  const openings = new Map<string, Opening>();
  const seen = new Set<string>();
  for (const claim of new Map(moved.map((each) => [each.signature, each])).values()) {
    for (const other of [claim, ...old.near(claim), ...current.near(claim)]) {
      const requests = intersect(claim, other);
      if (requests === undefined || seen.size === seen.add(JSON.stringify(requests)).size) continue;
      const was = old.winner(requests);
      const now = was?.guards.length ? current.winner(requests) : undefined;
      if (!was || !now || !exposes(was, now)) continue;
      for (const policy of was.guards) {
        const key = `${policy} ${now.route} ${now.rule}`;
        if (!openings.has(key) && isLost(policy, was, now, facts))
          openings.set(key, { policy, requests, was, now });
      }
    }
  }
  return [...openings.values()];
}

/** Those of `openings` that `after` has not mended. */
export function stillOpen(openings: readonly Opening[], after: Routing, facts: PolicyFacts): Opening[] {
  if (openings.length === 0) return [];
  const current = new ClaimIndex(after);
  return openings.flatMap((opening) => {
    const { policy, was, requests } = opening;
    const now = current.winner(requests);
    return now && exposes(was, now) && isLost(policy, was, now, facts) ? { ...opening, now } : [];
  });
}

/** `after`, with the guarded claims that are gone from it, for as long as their policies are unchanged. */
export function remember(before: Routing, after: Routing, facts: PolicyFacts): Routing {
  const taken = new Set(after.claims.filter(({ forwards }) => forwards).map(({ signature }) => signature));
  const gone = before.claims
    .filter(({ signature, guards }) => guards.length > 0 && !taken.has(signature))
    .map((claim) => ({ ...claim, seniority: '', guards: claim.guards.filter((id) => !facts.changed(id)) }))
    .filter(({ guards }) => guards.length > 0)
    .slice(0, MAX_REMEMBERED);
  const listeners = new Set(gone.map(({ entrance, listenerHost }) => `${entrance} ${listenerHost}`));
  return { claims: [...after.claims, ...gone], listeners: listeners.union(after.listeners) };
}

export function describeOpening({ policy, requests, was, now }: Opening): string {
  const where = was.route === now.route ? '' : ` on ${describe(was.route)}`;
  return (
    `${describe(policy)} guarded ${describeRequests(requests)}${where}, and spec.rules[${now.rule}] of ` +
    `${describe(now.route)} takes them without it. Correct the name, namespace or label that attached the ` +
    `policy, or name it in an ExtensionRef filter on that rule. To open them on purpose, delete the policy, ` +
    `or edit it (a new annotation will do) and leave it no target that is missing`
  );
}
