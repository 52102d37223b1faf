import { compileMatch } from '../../../dataplane/routing/match.ts';
import { Router } from '../../../dataplane/routing/router.ts';
import type { HttpRouteResource, Match, NamedMatch } from '../../../common/config/routes.ts';
import { type Contender, contendersOf } from '../explain/near-misses.ts';

export interface ShadowedRule {
  route: string;
  index: number;
  by: Contender[];
}

/** A literal start and then anything, such as `/api/.*`. Other expressions are compared only as text. */
const OPEN_ENDED = /^\^?([\w/-]*)\.\*\$?$/;

const ANY_PATH = { type: 'PathPrefix', value: '/' } as const;

/** Equal for matches that take the same requests. */
function signature({ path, grpc, method, headers = [], query = [] }: Match): string {
  const sorted = (list: NamedMatch[]): string[] =>
    list.map(({ name, type, value }) => JSON.stringify([name, type, value])).sort();
  return JSON.stringify([path.type, path.value, grpc, method, sorted(headers), sorted(query)]);
}

/** Lets the router choose among matches that all hold, and that differ in nothing but their paths. */
function firstOf(contenders: Contender[], path?: string): Contender {
  if (contenders.length === 1) return contenders[0]!;
  const router = new Router<Contender>();
  const candidates = contenders.map((target) => ({
    ...target,
    match: compileMatch({ path: path === undefined ? ANY_PATH : target.match.path }),
    seniority: target.route.seniority,
    target,
  }));
  router.add('', [], candidates);
  return router.find('', { method: 'GET', host: '', path: path ?? '/', search: '', headers: [] })!;
}

/** Regular expressions go before prefixes, so one with no other condition takes every prefix under it. */
function startTakenBy({ path, method, headers = [], query = [] }: Match): string | undefined {
  const plain = path.type === 'RegularExpression' && !method && headers.length + query.length === 0;
  return plain ? OPEN_ENDED.exec(path.value)?.[1] : undefined;
}

/** For each match on one listener and hostname, the match that gets its requests, which may be itself. */
function* takers(rivals: Contender[]): Generator<[Contender, Contender]> {
  const byStart = Map.groupBy(rivals, ({ match }) => startTakenBy(match));
  const covering = (prefix: string): Contender[] =>
    Array.from({ length: prefix.length + 1 }, (_, end) => byStart.get(prefix.slice(0, end)) ?? []).flat();
  for (const twins of Map.groupBy(rivals, ({ match }) => signature(match)).values()) {
    const { path, grpc } = twins[0]!.match;
    const wider = path.type === 'PathPrefix' && !grpc ? covering(path.value) : [];
    const taker = wider.length > 0 ? firstOf(wider, path.value || '/') : firstOf(twins);
    for (const twin of twins) yield [twin, taker];
  }
}

/**
 * The rules that lose every request, on every listener and hostname of every Gateway. A match with more
 * conditions goes before one with fewer, so apart from regular expressions only an equal one can shadow it.
 */
export function shadowedRules(gateways: HttpRouteResource[][]): ShadowedRule[] {
  const rules = new Map<string, ShadowedRule & { reachable: boolean }>();
  for (const routes of gateways) {
    const placed = routes.flatMap((route) =>
      route.attachments.flatMap(({ listener, hostnames }) =>
        (hostnames.length > 0 ? hostnames : ['']).map((hostname) => ({
          place: `${listener} ${hostname}`,
          route,
        })),
      ),
    );
    for (const group of Map.groupBy(placed, ({ place }) => place).values()) {
      for (const [{ route, index }, taker] of takers(group.flatMap((each) => contendersOf(each.route)))) {
        const key = `${route.id} ${index}`;
        const rule = rules.get(key) ?? { route: route.id, index, by: [], reachable: false };
        rules.set(key, rule);
        if (taker.route === route && taker.index === index) rule.reachable = true;
        else rule.by.push(taker);
      }
    }
  }
  return [...rules.values()].filter(({ reachable }) => !reachable);
}
