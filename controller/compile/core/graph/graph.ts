// The rules that every computation must keep, or the result of a change differs from a fresh compile:
// 1. It is pure: no I/O, clock or randomness. What time decides arrives as an Input.
// 2. It reads whatever can change through the graph, on every run, and keeps no state of its own.
//    A memo's `previous` is the one exception, for a last good value.
// 3. It reads only stages declared before its own. All stages are declared before the first `settle`.
// 4. It mutates nothing that it reads or has returned, and returns plain data, as results are compared.
// 5. Its result does not depend on the order in which objects arrived.
// 6. Each entry that it gives a sink always comes from the same key.
// 7. A user's mistake is a value (see `attempt`): a key that throws loses its entries.
// For speed, it reads as little as it can: a small memo in front of a large value shields its readers.

import { pack, unpack } from './compact.ts';
import {
  CollectNode,
  type CollectStage,
  type Computation,
  Failure,
  MemoNode,
  type MemoStage,
  type Source,
} from './nodes.ts';

/** A set of keys that tells those who follow it of each arrival and departure. */
export interface KeySet {
  follow(listener: (key: string, present: boolean) => void): void;
}

export type Memo<Value> = (key: string) => Value;

export type Entries<Value> = Iterable<readonly [name: string, value: Value]>;

/** Told of each entry that the computation for `key` adds, changes or withdraws. */
export type Sink<Value> = (name: string, value: Value | undefined, key: string) => void;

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
  /** What the computation that is running has read so far. */
  #reading: { reader: Computation; sources: Set<Source> } | undefined;

  /**
   * A cached function, whose result for a key lives for as long as something reads it.
   * What it throws is cached too, and thrown to each reader.
   */
  memo<Value>(compute: (key: string, previous: Value | undefined) => Value): Memo<Value> {
    const stage: MemoStage<Value> = { graph: this, level: this.#nextLevel(), nodes: new Map(), compute };
    return (key) => {
      let node = stage.nodes.get(key);
      if (!node) {
        node = new MemoNode(stage, key);
        stage.nodes.set(key, node);
        node.run();
      }
      this.read(node);
      if (node.outcome instanceof Failure) throw node.outcome.error;
      return node.outcome as Value;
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
    const stage: CollectStage<Value> = { graph: this, level, nodes: new Map(), compute, sink, recover };
    for (const keySet of keySets) {
      keySet.follow((key, present) => {
        const node = stage.nodes.get(key) ?? new CollectNode(stage, key);
        stage.nodes.set(key, node);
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
    if (!this.#reading) throw new Error('The graph can only be read from one of its computations');
    source.join(this.#reading.reader);
    this.#reading.sources.add(source);
  }

  wake(source: Source): void {
    for (const reader of source.readers) this.#stale[reader.level]?.add(reader);
  }

  /** Runs `compute`, and makes what it reads the sources of `computation`. */
  track<Value>(computation: Computation, compute: () => Value): Value | Failure {
    const outer = this.#reading;
    const sources = new Set<Source>();
    this.#reading = { reader: computation, sources };
    this.runs++;
    try {
      return compute();
    } catch (error) {
      return new Failure(error);
    } finally {
      this.#reading = outer;
      const before = unpack(computation.sources);
      computation.sources = pack([...sources]);
      for (const source of before) if (!sources.has(source)) source.leave(computation);
    }
  }

  retire(computation: Computation): void {
    this.#stale[computation.level]?.delete(computation);
    for (const source of unpack(computation.sources)) source.leave(computation);
  }

  #nextLevel(): number {
    return this.#stale.push(new Set()) - 1;
  }
}
