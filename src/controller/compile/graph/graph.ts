import { isDeepStrictEqual } from 'node:util';

/** Something that computations read. It may be dropped once its last reader has gone. */
export interface Source {
  readonly readers: Set<Computation>;
  release(): void;
}

export interface Computation {
  readonly level: number;
  sources: Source[];
  run(): void;
}

/** A set of keys that tells those who follow it of each arrival and departure. */
export interface KeySet {
  follow(listener: (key: string, present: boolean) => void): void;
}

export type Memo<Value> = (key: string) => Value;

export type Entries<Value> = Iterable<readonly [name: string, value: Value]>;

/** Told of each entry that the computation for `key` adds, changes or withdraws. */
export type Sink<Value> = (name: string, value: Value | undefined, key: string) => void;

type Outcome<Value> = { value: Value } | { error: unknown };

interface MemoNode<Value> extends Source, Computation {
  outcome: Outcome<Value> | undefined;
}

/**
 * Keyed computations whose reads record their dependencies. A result equal to the last one wakes nobody.
 *
 * A computation can only read what was declared before it, so the order of declaration is a topological
 * order. Stale computations run in that order: each at most once per `settle`, and on final inputs.
 */
export class Graph {
  /** How many computations have run, which is how tests measure the cost of a change. */
  runs = 0;
  readonly #stale: Set<Computation>[] = [];
  #reader: Computation | undefined;

  /**
   * A cached function, whose result for a key lives for as long as something reads it.
   * What it throws is cached too, and thrown to each reader.
   */
  memo<Value>(compute: (key: string, previous: Value | undefined) => Value): Memo<Value> {
    const level = this.#nextLevel();
    const nodes = new Map<string, MemoNode<Value>>();

    const refresh = (key: string, node: MemoNode<Value>): Outcome<Value> => {
      const last = node.outcome;
      const outcome = this.#track(node, () => compute(key, last && 'value' in last ? last.value : undefined));
      if (last && isDeepStrictEqual(last, outcome)) return last;
      node.outcome = outcome;
      this.wake(node);
      return outcome;
    };

    const create = (key: string): MemoNode<Value> => {
      const node: MemoNode<Value> = {
        level,
        outcome: undefined,
        readers: new Set(),
        sources: [],
        run: () => void refresh(key, node),
        release: () => {
          nodes.delete(key);
          this.#retire(node);
        },
      };
      nodes.set(key, node);
      return node;
    };

    return (key) => {
      const node = nodes.get(key) ?? create(key);
      const outcome = node.outcome ?? refresh(key, node);
      this.read(node);
      if ('error' in outcome) throw outcome.error;
      return outcome.value;
    };
  }

  /**
   * Runs `compute` for every key of `keySets`, which must not share a key, and tells `sink` how its entries
   * change. A key whose computation throws has the entries that `recover` gives it, or none.
   */
  collect<Value>(
    keySets: readonly KeySet[],
    compute: (key: string) => Entries<Value>,
    sink: Sink<Value>,
    recover?: (key: string, error: unknown) => Entries<Value>,
  ): void {
    const level = this.#nextLevel();
    const nodes = new Map<string, Computation & { present: boolean; entries?: Map<string, Value> }>();

    const refresh = (key: string): void => {
      const node = nodes.get(key);
      if (!node) return;
      const outcome = this.#track(node, () => new Map(node.present ? compute(key) : undefined));
      const entries = 'value' in outcome ? outcome.value : new Map(recover?.(key, outcome.error));
      const last = node.entries;
      node.entries = entries.size > 0 ? entries : undefined;
      if (!node.present) nodes.delete(key);
      for (const name of last?.keys() ?? []) if (!entries.has(name)) sink(name, undefined, key);
      for (const [name, value] of entries) {
        if (!isDeepStrictEqual(last?.get(name), value)) sink(name, value, key);
      }
    };

    for (const keySet of keySets) {
      keySet.follow((key, present) => {
        const node = nodes.get(key) ?? { level, present, sources: [], run: () => refresh(key) };
        nodes.set(key, node);
        node.present = present;
        this.#stale[level]?.add(node);
      });
    }
  }

  settle(): void {
    for (const stale of this.#stale) {
      for (const computation of stale) computation.run();
      stale.clear();
    }
  }

  read(source: Source): void {
    const reader = this.#reader;
    if (!reader) throw new Error('The graph can only be read from one of its computations');
    source.readers.add(reader);
    reader.sources.push(source);
  }

  wake(source: Source): void {
    for (const reader of source.readers) this.#stale[reader.level]?.add(reader);
  }

  #nextLevel(): number {
    return this.#stale.push(new Set()) - 1;
  }

  #track<Value>(computation: Computation, compute: () => Value): Outcome<Value> {
    const outer = this.#reader;
    const before = computation.sources;
    computation.sources = [];
    this.#reader = computation;
    this.runs++;
    try {
      return { value: compute() };
    } catch (error) {
      return { error };
    } finally {
      this.#reader = outer;
      const now = new Set(computation.sources);
      computation.sources = [...now];
      for (const source of before) if (!now.has(source)) leave(source, computation);
    }
  }

  #retire(computation: Computation): void {
    this.#stale[computation.level]?.delete(computation);
    for (const source of computation.sources) leave(source, computation);
  }
}

function leave(source: Source, reader: Computation): void {
  source.readers.delete(reader);
  if (source.readers.size === 0) source.release();
}
