import type { CompiledMatch, MatchInput } from './match.ts';

const SLASH = 0x2f;

export interface Candidate<Target> {
  match: CompiledMatch;
  seniority: string;
  /** The match's place in its route, counting through all the rules. */
  position: number;
  target: Target;
}

function precedes<Target>(a: Candidate<Target>, b: Candidate<Target>): boolean {
  const differing = a.match.specificity.findIndex((value, i) => value !== b.match.specificity[i]);
  if (differing >= 0) return a.match.specificity[differing]! > b.match.specificity[differing]!;
  return a.seniority === b.seniority ? a.position < b.position : a.seniority < b.seniority;
}

function holds({ conditions }: CompiledMatch, request: MatchInput): boolean {
  for (const condition of conditions) if (!condition(request)) return false;
  return true;
}

/** The candidates of one tier, by key, each list in order of precedence. */
class Tier<Target> {
  readonly byKey = new Map<string, Candidate<Target>[]>();
  /** How many keys have each length, which spares hashing a path or prefix that none can equal. */
  #keysOfLength: number[] = [];

  add(candidate: Candidate<Target>): void {
    const { key } = candidate.match;
    const candidates = this.byKey.get(key);
    if (candidates === undefined) {
      this.byKey.set(key, [candidate]);
      const counts = this.#keysOfLength;
      if (counts.length <= key.length)
        this.#keysOfLength = Array.from({ length: key.length + 1 }, (_, length) => counts[length] ?? 0);
      this.#keysOfLength[key.length]!++;
    } else {
      candidates.splice(candidates.findLastIndex((other) => precedes(other, candidate)) + 1, 0, candidate);
    }
  }

  remove(candidate: Candidate<Target>): void {
    const { key } = candidate.match;
    const candidates = this.byKey.get(key)!;
    candidates.splice(candidates.indexOf(candidate), 1);
    if (candidates.length > 0) return;
    this.byKey.delete(key);
    this.#keysOfLength[key.length]!--;
  }

  findAt(length: number, request: MatchInput): Target | undefined {
    if (length >= this.#keysOfLength.length || this.#keysOfLength[length] === 0) return undefined;
    const candidates = this.byKey.get(request.path.slice(0, length));
    if (candidates === undefined) return undefined;
    for (const { match, target } of candidates) if (holds(match, request)) return target;
    return undefined;
  }

  findLongestPrefix(request: MatchInput): Target | undefined {
    const { path } = request;
    for (let length = Math.min(path.length, this.#keysOfLength.length - 1); length >= 0; length--) {
      if (length < path.length && path.charCodeAt(length) !== SLASH) continue;
      const target = this.findAt(length, request);
      if (target !== undefined) return target;
    }
    return undefined;
  }
}

/** The matches of one hostname. A lookup's cost follows the path's length, not the number of routes. */
export class PathIndex<Target> {
  // Each exists only while it has candidates: most of thousands of hostnames use one.
  readonly #tiers: Record<CompiledMatch['tier'], Tier<Target> | undefined> = {
    exact: undefined,
    pattern: undefined,
    prefix: undefined,
  };

  get isEmpty(): boolean {
    return Object.values(this.#tiers).every((tier) => tier === undefined);
  }

  add(candidate: Candidate<Target>): void {
    (this.#tiers[candidate.match.tier] ??= new Tier()).add(candidate);
  }

  remove(candidate: Candidate<Target>): void {
    const tier = this.#tiers[candidate.match.tier]!;
    tier.remove(candidate);
    if (tier.byKey.size === 0) this.#tiers[candidate.match.tier] = undefined;
  }

  find(request: MatchInput): Target | undefined {
    const { exact, pattern, prefix } = this.#tiers;
    return (
      exact?.findAt(request.path.length, request) ??
      pattern?.findLongestPrefix(request) ??
      prefix?.findLongestPrefix(request)
    );
  }
}
