import { describe } from '../../../controller/compile/core/store.ts';
import { compileMatch, type MatchInput } from '../../../dataplane/routing/match.ts';
import { Router } from '../../../dataplane/routing/router.ts';
import { hostnameMatches } from '../../../common/net/host-table.ts';
import type { HttpRouteResource, Match } from '../../../common/config/routes.ts';
import type { Model } from '../dry-run/model.ts';
import type { NearMiss } from './explanation.ts';
import { splitListenerId } from './listeners.ts';
import { accepts, describeMatch, pathSlip, unmetConditions } from './matches.ts';

export const MAX_NEAR_MISSES = 20;

const TIERS = { exact: 'an exact path', pattern: 'a regular expression', prefix: 'a prefix' };
const SPECIFICS = [
  'names a longer gRPC service',
  'names a longer gRPC method',
  'also matches the method',
  'matches more headers',
  'matches more query parameters',
];

/** One match of one rule. */
export interface Contender {
  route: HttpRouteResource;
  index: number;
  match: Match;
  position: number;
}

export function contendersOf(route: HttpRouteResource): Contender[] {
  return route.rules
    .flatMap(({ matches }, index) => matches.map((match) => ({ route, index, match })))
    .map((each, position) => ({ ...each, position }));
}

export function ruleName({ route, index }: Pick<Contender, 'route' | 'index'>): string {
  return route.rules[index]!.name ?? String(index);
}

function hostnamesOn({ attachments }: HttpRouteResource, listener: string): string[] | undefined {
  return attachments.find((each) => each.listener === listener)?.hostnames;
}

/** The proxy's router says which rule won, and one like it which of that rule's matches. */
export function winningMatch(route: HttpRouteResource, rule: string, request: MatchInput): Contender {
  const router = new Router<Contender>();
  const own = contendersOf(route).filter((each) => ruleName(each) === rule);
  const candidates = own.map((target) => ({
    ...target,
    match: compileMatch(target.match),
    seniority: '',
    target,
  }));
  router.add('', [], candidates);
  return router.find('', request)!;
}

/** The longest of the route's hostnames that the host matches, with an exact one above all. */
function hostRank(hostnames: string[] | undefined, host: string): number {
  const ranks = (hostnames ?? [])
    .filter((pattern) => hostnameMatches(pattern, host))
    .map((pattern) => (pattern.startsWith('*') ? pattern.length : Infinity));
  return Math.max(0, ...ranks);
}

/** Puts into words the first difference between two matches that both hold. It decides nothing. */
function whyBeaten(loser: Contender, winner: Contender, listener: string, host: string): string {
  const [lost, won] = [compileMatch(loser.match), compileMatch(winner.match)];
  const rankOf = ({ route }: Contender): number => hostRank(hostnamesOn(route, listener), host);
  if (rankOf(loser) !== rankOf(winner)) return 'the winner has a more specific hostname';
  if (lost.tier !== won.tier) return `${TIERS[won.tier]} goes before ${TIERS[lost.tier]}`;
  if (lost.key !== won.key)
    return `the winner has a longer ${won.tier === 'pattern' ? 'literal start' : 'prefix'}`;
  const differing = won.specificity.findIndex((value, i) => value !== lost.specificity[i]);
  if (differing >= 0) return `the winner ${SPECIFICS[differing]}`;
  if (loser.route === winner.route) return 'the winner is as specific, and comes earlier in the route';
  const [lostAge, wonAge] = [loser, winner].map(({ route }) => route.seniority.split(' ')[0]);
  return `the winner is as specific, and its route ${lostAge === wonAge ? 'comes first by name' : 'is older'}`;
}

/** Empty if the match holds, and absent if it is not even near: it is, when all but one aspect fits. */
function obstacles({ route, match }: Contender, listener: string, request: MatchInput): string[] | undefined {
  const onPath = accepts({ path: match.path, grpc: match.grpc }, request);
  const slip = onPath ? undefined : pathSlip(match, request);
  if (!onPath && slip === undefined) return undefined;
  const hostnames = hostnamesOn(route, listener);
  const aspects = [slip === undefined ? [] : [slip], unmetConditions(match, request)];
  if (hostnames === undefined) {
    const names = route.attachments.map((each) => splitListenerId(each.listener).name);
    aspects.push([`its route is attached only to listener ${names.join(', ')}`]);
  } else if (hostnames.length > 0 && hostRank(hostnames, request.host) === 0) {
    aspects.push([`its route is for ${hostnames.join(', ')}, not ${request.host}`]);
  }
  return aspects.filter((reasons) => reasons.length > 0).length > 1 ? undefined : aspects.flat();
}

/** Routes that no Gateway took are in no config, so their paths are read from their specs. */
function rejectedRoutes({ objects, reports, configs }: Model, request: MatchInput): NearMiss[] {
  type Spec = { hostnames?: string[]; rules?: { name?: string; matches?: Match[] }[] };
  const served = new Set(
    [...configs.values()].flatMap(({ httpRoute }) => httpRoute.upserts.map(({ id }) => id)),
  );
  return [...objects].flatMap(([route, { kind, spec }]) => {
    if (kind !== 'HTTPRoute' || served.has(route)) return [];
    const { hostnames = [], rules = [] } = spec as Spec;
    if (hostnames.length > 0 && hostRank(hostnames, request.host) === 0) return [];
    const cause = reports.get(route)?.problems[0]?.message ?? 'it names no Gateway of Sluice as its parent';
    return rules.flatMap(({ name, matches = [] }, index) =>
      matches
        .filter(({ path }) => path.type !== 'RegularExpression' && accepts({ path }, request))
        .slice(0, 1)
        .map(({ path }) => ({
          route,
          rule: name ?? String(index),
          match: describeMatch({ path }),
          reasons: [`${describe(route)} is not served: ${cause}`],
        })),
    );
  });
}

/** One entry for each rule, those that matched and were beaten first. */
export function nearMisses(
  model: Model,
  { gateway, listener }: { gateway: string; listener: string },
  request: MatchInput,
  winner: Contender | undefined,
): NearMiss[] {
  const routes = model.configs.get(gateway)!.httpRoute.upserts;
  const near = routes.flatMap(contendersOf).flatMap((contender) => {
    if (contender.route === winner?.route && contender.index === winner.index) return [];
    const unmet = obstacles(contender, listener, request);
    return unmet === undefined ? [] : { contender, unmet };
  });
  near.sort(
    (a, b) =>
      a.unmet.length - b.unmet.length ||
      b.contender.match.path.value.length - a.contender.match.path.value.length,
  );
  const byRule = Map.groupBy(near, ({ contender }) => `${contender.route.id} ${contender.index}`);
  const misses = [...byRule.values()].map((group) => {
    const { contender, unmet } = group[0]!;
    const beaten = (): string =>
      winner ? whyBeaten(contender, winner, listener, request.host) : 'no listener takes this host';
    return {
      route: contender.route.id,
      rule: ruleName(contender),
      match: describeMatch(contender.match),
      reasons: unmet.length > 0 ? unmet : [beaten()],
    };
  });
  return [...misses, ...rejectedRoutes(model, request)];
}
