import { hostnameMatches } from '../../../common/net/host-table.ts';

/** The narrower of two hostname patterns, or `undefined` when no host matches both. */
export function intersection(a: string, b: string): string | undefined {
  if (hostnameMatches(a, b)) return b;
  return hostnameMatches(b, a) ? a : undefined;
}

/** `a.b.c` gives `*.b.c`, `*.c` and `*`, which stands for any host. */
function widerPatterns(pattern: string): string[] {
  const labels = pattern.split('.');
  const wider = labels.map((_, index) => ['*', ...labels.slice(index + 1)].join('.'));
  return wider.filter((each) => each !== pattern);
}

/**
 * Two patterns intersect exactly when the claims of one share a key with the probes of the other,
 * which lets a set or an index find intersections without comparing every pair.
 */
export function claimsOf(pattern: string): string[] {
  return [pattern, ...widerPatterns(pattern).map((wider) => `<${wider}`)];
}

export function probesOf(pattern: string): string[] {
  return [pattern, `<${pattern}`, ...widerPatterns(pattern)];
}
