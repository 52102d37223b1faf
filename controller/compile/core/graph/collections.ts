import { isDeepStrictEqual } from 'node:util';
import type { Entries, Graph, KeySet } from './graph.ts';
import { Source } from './nodes.ts';
import { setOrDelete } from '../../../maps.ts';

type Follower = (key: string, present: boolean) => void;

class KeySource extends Source {
  readonly #siblings: Map<string, Source>;
  readonly #key: string;

  constructor(siblings: Map<string, Source>, key: string) {
    super();
    this.#siblings = siblings;
    this.#key = key;
  }

  protected release(): void {
    this.#siblings.delete(this.#key);
  }
}

/** Who has read which key. A key that nobody reads costs nothing. */
class Readers {
  readonly #graph: Graph;
  readonly #sources = new Map<string, Source>();

  constructor(graph: Graph) {
    this.#graph = graph;
  }

  add(key: string): void {
    let source = this.#sources.get(key);
    if (!source) {
      source = new KeySource(this.#sources, key);
      this.#sources.set(key, source);
    }
    this.#graph.read(source);
  }

  wake(key: string): void {
    const source = this.#sources.get(key);
    if (source) this.#graph.wake(source);
  }
}

/** Values that are set from outside the graph. */
export class Input<Value> implements KeySet {
  readonly #values = new Map<string, Value>();
  readonly #readers: Readers;
  readonly #followers: Follower[] = [];

  constructor(graph: Graph) {
    this.#readers = new Readers(graph);
  }

  get(key: string): Value | undefined {
    this.#readers.add(key);
    return this.#values.get(key);
  }

  set(key: string, value: Value | undefined): void {
    const last = this.#values.get(key);
    if (isDeepStrictEqual(last, value)) return;
    setOrDelete(this.#values, key, value);
    this.#readers.wake(key);
    if (last !== undefined && value !== undefined) return;
    for (const follower of this.#followers) follower(key, value !== undefined);
  }

  follow(follower: Follower): void {
    this.#followers.push(follower);
  }
}

/** By the key that gave them. Most groups have one member, and those need no map. */
type Members<Value> = Map<string, Value> | { key: string; value: Value };

function asMap<Value>(members: Members<Value> | undefined): Map<string, Value> {
  if (members instanceof Map) return members;
  const map = new Map<string, Value>();
  return members ? map.set(members.key, members.value) : map;
}

function asMembers<Value>(map: Map<string, Value>): Members<Value> {
  if (map.size > 1) return map;
  const [key, value] = map.entries().next().value!;
  return { key, value };
}

/** Some of the groups of an index. */
export interface Section extends KeySet {
  has(group: string): boolean;
}

/**
 * Groups what `compute` gives for each key of `keySets`; one key gives a group at most one value.
 * As a KeySet it holds the names of the groups that are not empty.
 */
export class Index<Value> implements KeySet {
  readonly #groups = new Map<string, Members<Value>>();
  readonly #valueReaders: Readers;
  readonly #countReaders: Readers;
  readonly #presenceReaders: Readers;
  readonly #followers: Follower[] = [];

  constructor(graph: Graph, keySets: readonly KeySet[], compute: (key: string) => Entries<Value>) {
    this.#valueReaders = new Readers(graph);
    this.#countReaders = new Readers(graph);
    this.#presenceReaders = new Readers(graph);
    graph.collect(keySets, compute, (group, value, key) => this.#update(group, value, key));
  }

  /** In the order of the keys that gave them, so that no result depends on the order of arrival. */
  values(group: string): Value[] {
    this.#valueReaders.add(group);
    const members = this.#groups.get(group);
    return members ? [...asMap(members)].sort(([a], [b]) => (a < b ? -1 : 1)).map(([, value]) => value) : [];
  }

  /** Takes constant time, and wakes its reader only when the count changes. */
  count(group: string): number {
    this.#countReaders.add(group);
    return asMap(this.#groups.get(group)).size;
  }

  /** Wakes its reader only when the group gains its first value or loses its last. */
  has(group: string): boolean {
    this.#presenceReaders.add(group);
    return this.#groups.has(group);
  }

  follow(follower: Follower): void {
    this.#followers.push(follower);
  }

  /** The groups that are named `joinKey(name, rest)`, by `rest`. One index costs less than one for each name. */
  section(name: string): Section {
    const prefix = joinKey(name, '');
    return {
      has: (group) => this.has(joinKey(name, group)),
      follow: (follower) =>
        this.follow((group, present) => {
          if (group.startsWith(prefix)) follower(group.slice(prefix.length), present);
        }),
    };
  }

  #update(group: string, value: Value | undefined, key: string): void {
    const members = asMap(this.#groups.get(group));
    const before = members.size;
    setOrDelete(members, key, value);

    this.#valueReaders.wake(group);
    if (members.size !== before) this.#countReaders.wake(group);
    const present = members.size > 0;
    if (present) this.#groups.set(group, asMembers(members));
    else this.#groups.delete(group);
    if (present === before > 0) return;
    this.#presenceReaders.wake(group);
    for (const follower of this.#followers) follower(group, present);
  }
}

/** Makes one key of several. The parts are names of objects that exist, and so hold no space. */
export function joinKey(...parts: string[]): string {
  return parts.join(' ');
}

export function splitKey(key: string): [string, string, string] {
  const [first = '', second = '', third = ''] = key.split(' ');
  return [first, second, third];
}

/** The entries of an index that only records which groups exist. */
export function marks(groups: Iterable<string>): Entries<true> {
  return Array.from(groups, (group) => [group, true] as const);
}
