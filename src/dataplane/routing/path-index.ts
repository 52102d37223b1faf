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
  readonly #keysOfLength: number[] = [];

  add(candidate: Candidate<Target>): void {
    const { key } = candidate.match;
    const candidates = this.byKey.get(key);
    if (candidates === undefined) {
      this.byKey.set(key, [candidate]);
      while (this.#keysOfLength.length <= key.length) this.#keysOfLength.push(0);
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
  readonly #tiers = { exact: new Tier<Target>(), pattern: new Tier<Target>(), prefix: new Tier<Target>() };

  get isEmpty(): boolean {
    return Object.values(this.#tiers).every((tier) => tier.byKey.size === 0);
  }

  add(candidate: Candidate<Target>): void {
    this.#tiers[candidate.match.tier].add(candidate);
  }

  remove(candidate: Candidate<Target>): void {
    this.#tiers[candidate.match.tier].remove(candidate);
  }

  find(request: MatchInput): Target | undefined {
    const { exact, pattern, prefix } = this.#tiers;
    return (
      exact.findAt(request.path.length, request) ??
      pattern.findLongestPrefix(request) ??
      prefix.findLongestPrefix(request)
    );
  }
}
