import { normalisePath } from '../../../common/net/path.ts';
import { splitTemplate } from '../../../common/config/validation.ts';

// Gateway API's limits.
const MAX_MATCHES_PER_RULE = 64;
const MAX_MATCHES_PER_ROUTE = 128;
const MAX_RULES_PER_ROUTE = 16;

export interface Operation {
  method: string;
  /** With its base path, and `{name}` for each parameter. */
  path: string;
  /** The names of the AuthPolicies that guard it. */
  policies: string[];
}

export interface PlannedRule {
  policies: string[];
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
  if (a.method !== b.method || a.segments.length !== b.segments.length) return false;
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

function matchOf({ method, path }: Operation): object {
  const pieces = splitTemplate(normalSpelling(path));
  if (pieces.length === 1) return { method, path: { type: 'Exact', value: pieces[0] } };
  const parts = pieces.map((piece, i) => (i % 2 === 1 ? '[^/]+' : piece.replaceAll(/[.$()*+]/g, '\\$&')));
  return { method, path: { type: 'RegularExpression', value: parts.join('') } };
}

/**
 * Groups operations with the same guards into rules, and rules into routes. Where two templates can match
 * one path, the more literal must come first, or a request would meet the other operation's guards.
 */
export function planRoutes(operations: readonly Operation[]): PlannedRule[][] {
  const rules: { guards: string; operations: Shaped[] }[] = [];
  for (const operation of operations.map(shaped).sort((a, b) => a.openness.localeCompare(b.openness))) {
    const guards = operation.policies.join();
    const rival = (other: Shaped): boolean => /[12]/.test(other.openness) && mayOverlap(operation, other);
    const after = rules.findLastIndex((rule) => rule.guards !== guards && rule.operations.some(rival));
    const rule = rules.find(
      (each, i) => i > after && each.guards === guards && each.operations.length < MAX_MATCHES_PER_RULE,
    );
    if (rule) rule.operations.push(operation);
    else rules.push({ guards, operations: [operation] });
  }

  const routes: PlannedRule[][] = [];
  for (const rule of rules) {
    const planned = { policies: rule.operations[0]!.policies, matches: rule.operations.map(matchOf) };
    const route = routes.at(-1);
    const matches = [...(route ?? []), planned].reduce((sum, each) => sum + each.matches.length, 0);
    if (route && route.length < MAX_RULES_PER_ROUTE && matches <= MAX_MATCHES_PER_ROUTE) route.push(planned);
    else routes.push([planned]);
  }
  return routes;
}
