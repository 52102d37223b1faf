import { isDeepStrictEqual } from 'node:util';
import { type Few, NONE, pack, unpack } from './compact.ts';
import type { Entries, Graph, Sink } from './graph.ts';

export interface Computation {
  readonly level: number;
  sources: Few<Source>;
  run(): void;
}

/** Up to this many readers are kept in a list, which takes a third of the memory of a set. */
const MAX_LISTED = 16;

/** Something that computations read. There are several for each object, and most have one reader. */
export abstract class Source {
  #readers: Few<Computation> | Set<Computation> = NONE;

  get readers(): Iterable<Computation> {
    return this.#readers instanceof Set ? this.#readers : unpack(this.#readers);
  }

  join(reader: Computation): void {
    if (this.#readers instanceof Set) return void this.#readers.add(reader);
    const listed = unpack(this.#readers);
    if (listed.includes(reader)) return;
    // Unlike `push`, `concat` leaves no spare room.
    this.#readers = listed.length < MAX_LISTED ? pack(listed.concat(reader)) : new Set(listed).add(reader);
  }

  leave(reader: Computation): void {
    if (this.#readers instanceof Set) {
      this.#readers.delete(reader);
      if (this.#readers.size === 0) this.#readers = NONE;
    } else {
      const listed = unpack(this.#readers);
      if (listed.includes(reader)) this.#readers = pack(listed.toSpliced(listed.indexOf(reader), 1));
    }
    if (this.#readers === NONE) this.release();
  }

  /** Its last reader has gone, so it may be dropped. */
  protected abstract release(): void;
}

// There are some twenty nodes for each route. So that they stay small, they hold no closure and no
// collection of their own, and what a stage's nodes have in common is in the stage.

/** What a computation threw. */
export class Failure {
  readonly error: unknown;

  constructor(error: unknown) {
    this.error = error;
  }
}

export interface MemoStage<Value> {
  graph: Graph;
  level: number;
  nodes: Map<string, MemoNode<Value>>;
  compute(key: string, previous: Value | undefined): Value;
}

export class MemoNode<Value> extends Source implements Computation {
  sources: Few<Source> = NONE;
  outcome: Value | Failure | undefined;
  readonly #stage: MemoStage<Value>;
  readonly #key: string;

  constructor(stage: MemoStage<Value>, key: string) {
    super();
    this.#stage = stage;
    this.#key = key;
  }

  get level(): number {
    return this.#stage.level;
  }

  run(): void {
    const { graph, compute } = this.#stage;
    const last = this.outcome;
    const outcome = graph.track(this, () => compute(this.#key, last instanceof Failure ? undefined : last));
    if (isDeepStrictEqual(last, outcome)) return;
    this.outcome = outcome;
    graph.wake(this);
  }

  protected release(): void {
    this.#stage.nodes.delete(this.#key);
    this.#stage.graph.retire(this);
  }
}

export interface CollectStage<Value> {
  graph: Graph;
  level: number;
  nodes: Map<string, CollectNode<Value>>;
  compute(key: string): Entries<Value>;
  sink: Sink<Value>;
  recover: ((key: string, error: unknown) => Entries<Value>) | undefined;
}

export class CollectNode<Value> implements Computation {
  sources: Few<Source> = NONE;
  present = true;
  readonly #stage: CollectStage<Value>;
  readonly #key: string;
  /** Most have no entry or one, and those need no map. */
  #onlyName: string | undefined;
  #onlyValue: Value | undefined;
  #several: Map<string, Value> | undefined;

  constructor(stage: CollectStage<Value>, key: string) {
    this.#stage = stage;
    this.#key = key;
  }

  get level(): number {
    return this.#stage.level;
  }

  run(): void {
    const { graph, nodes, compute, sink, recover } = this.#stage;
    const key = this.#key;
    const outcome = graph.track(this, () => new Map(this.present ? compute(key) : undefined));
    const entries = outcome instanceof Failure ? new Map(recover?.(key, outcome.error)) : outcome;
    const last = this.#replaceEntries(entries);
    if (!this.present) nodes.delete(key);
    for (const name of last?.keys() ?? []) if (!entries.has(name)) sink(name, undefined, key);
    for (const [name, value] of entries) {
      if (!isDeepStrictEqual(last?.get(name), value)) sink(name, value, key);
    }
  }

  /** Gives the entries that it held before. */
  #replaceEntries(entries: Map<string, Value>): Map<string, Value> | undefined {
    const last =
      this.#onlyName === undefined
        ? this.#several
        : new Map<string, Value>().set(this.#onlyName, this.#onlyValue!);
    const only = entries.size === 1 ? entries.entries().next().value : undefined;
    this.#onlyName = only?.[0];
    this.#onlyValue = only?.[1];
    this.#several = entries.size > 1 ? entries : undefined;
    return last;
  }
}
