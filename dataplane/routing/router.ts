import { HostTable } from '../../common/net/host-table.ts';
import type { MatchInput } from './match.ts';
import { type Candidate, PathIndex } from './path-index.ts';

function findByPath<Target>(index: PathIndex<Target>, request: MatchInput): Target | undefined {
  return index.find(request);
}

function patternsOf(hostnames: readonly string[]): Iterable<string | undefined> {
  return hostnames.length === 0 ? [undefined] : new Set(hostnames);
}

/** Finds the rule for a request: by listener, then by hostname, then by path and the other conditions. */
export class Router<Target> {
  readonly #listeners = new Map<string, HostTable<PathIndex<Target>>>();

  /** No hostnames means any host. Gives the function that takes the candidates out again. */
  add(listener: string, hostnames: readonly string[], candidates: readonly Candidate<Target>[]): () => void {
    if (candidates.length === 0) return () => {};
    const hosts = this.#listeners.get(listener) ?? new HostTable();
    this.#listeners.set(listener, hosts);
    for (const pattern of patternsOf(hostnames)) {
      const index = hosts.get(pattern) ?? new PathIndex();
      hosts.set(pattern, index);
      for (const candidate of candidates) index.add(candidate);
    }
    return () => {
      for (const pattern of patternsOf(hostnames)) {
        const index = hosts.get(pattern)!;
        for (const candidate of candidates) index.remove(candidate);
        if (index.isEmpty) hosts.set(pattern, undefined);
      }
      if (hosts.isEmpty) this.#listeners.delete(listener);
    };
  }

  find(listener: string, request: MatchInput): Target | undefined {
    return this.#listeners.get(listener)?.search(request.host, findByPath<Target>, request);
  }
}
