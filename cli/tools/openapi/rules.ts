import { normalisePath } from '../../../common/net/path.ts';
import { splitTemplate } from '../../../common/config/validation.ts';

// Gateway API's limits.
const MAX_MATCHES_PER_RULE = 64;
const MAX_MATCHES_PER_ROUTE = 128;
const MAX_RULES_PER_ROUTE = 16;
const MATCHABLE = new Set(['GET', 'HEAD', 'POST', 'PUT', 'DELETE', 'CONNECT', 'OPTIONS', 'TRACE', 'PATCH']);

export interface Operation {
  method: string;
  /** With its base path, and `{name}` for each parameter. */
  path: string;
  /** The names of the AuthPolicies that guard it. */
  policies: string[];
  closed: boolean;
}

export interface PlannedRule {
  policies: string[];
  closed: boolean;
  matches: object[];
}

interface Shaped extends Operation {
  segments: string[];
  /** A digit for each segment: 0 for a literal, 1 for a mix, 2 for a parameter alone. */
  openness: string;
}

function shaped(operation: Operation): Shaped {
  const segments = operation.path.split('/');
  const digits = segments.map((segment) =>
    /^\{[^{}]*\}$/.test(segment) ? 2 : Number(segment.includes('{')),
  );
  return { ...operation, segments, openness: digits.join('') };
}

function mayOverlap(a: Shaped, b: Shaped): boolean {
  if (a.segments.length !== b.segments.length) return false;
  return a.segments.every(
    (segment, i) => segment === b.segments[i] || a.openness[i] !== '0' || b.openness[i] !== '0',
  );
}

/** Requests are matched in their normal spelling, so the description's paths are put in it too. */
function normalSpelling(path: string): string {
  const encoded = path.toWellFormed().replaceAll(/[^\w\-./~!$&'()*+,;=:@%{}]/gu, encodeURIComponent);
  return encoded.replaceAll(
    /(?<=^|\/)[^/{}]+(?=\/|$)/g,
    (segment) => normalisePath(`/${segment}`)?.slice(1) ?? segment,
  );
}

function matchOf({ method: described, path }: Operation): object {
  const pieces = splitTemplate(normalSpelling(path));
  // A match cannot name a method such as QUERY. With none, and as a pattern, it yields to every other match.
  const method = MATCHABLE.has(described) ? described : undefined;
  if (pieces.length === 1 && method) return { method, path: { type: 'Exact', value: pieces[0] } };
  const parts = pieces.map((piece, i) => (i % 2 === 1 ? '[^/]+' : piece.replaceAll(/[.$()*+]/g, '\\$&')));
  return { method, path: { type: 'RegularExpression', value: parts.join('') } };
}

/** Where a route cannot tell operations apart, a request must pass the guards of them all. */
function shareGuards(operations: Shaped[]): Shaped[] {
  const keyOf = ({ method, path }: Operation): string => `${method} ${path.replaceAll(/\{[^{}]*\}/g, '{}')}`;
  // HEAD has no match of its own, so it reaches GET's operation through a match with no method.
  const reachedByAny = operations.filter(({ method }) => !MATCHABLE.has(method) || method === 'GET');
  return Array.from(Map.groupBy(operations, keyOf).values(), (twins) => {
    const first = twins[0]!;
    const all = MATCHABLE.has(first.method)
      ? twins
      : reachedByAny.filter((other) => mayOverlap(first, other));
    return {
      ...first,
      policies: [...new Set(all.flatMap(({ policies }) => policies))],
      closed: all.some(({ closed }) => closed),
    };
  });
}

/**
 * Groups operations with the same guards into rules, and rules into routes. Where two templates can match
 * one path, the more literal must come first, or a request would meet the other operation's guards.
 */
export function planRoutes(operations: readonly Operation[]): PlannedRule[][] {
  const rules: { guards: string; operations: Shaped[] }[] = [];
  const rank = ({ method, openness }: Shaped): string => `${Number(!MATCHABLE.has(method))}${openness}`;
  for (const operation of shareGuards(operations.map(shaped)).sort((a, b) =>
    rank(a).localeCompare(rank(b)),
  )) {
    const guards = `${operation.closed} ${operation.policies}`;
    const rival = (other: Shaped): boolean =>
      (other.method === operation.method || !MATCHABLE.has(operation.method)) &&
      /[12]/.test(other.openness) &&
      mayOverlap(operation, other);
    const after = rules.findLastIndex((rule) => rule.guards !== guards && rule.operations.some(rival));
    const rule = rules.find(
      (each, i) => i > after && each.guards === guards && each.operations.length < MAX_MATCHES_PER_RULE,
    );
    if (rule) rule.operations.push(operation);
    else rules.push({ guards, operations: [operation] });
  }

  const routes: PlannedRule[][] = [];
  for (const rule of rules) {
    const { policies, closed } = rule.operations[0]!;
    const planned = { policies, closed, matches: rule.operations.map(matchOf) };
    const route = routes.at(-1);
    const matches = [...(route ?? []), planned].reduce((sum, each) => sum + each.matches.length, 0);
    if (route && route.length < MAX_RULES_PER_ROUTE && matches <= MAX_MATCHES_PER_ROUTE) route.push(planned);
    else routes.push([planned]);
  }
  return routes;
}
