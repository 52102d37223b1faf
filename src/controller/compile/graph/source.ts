export interface Computation {
  readonly level: number;
  sources: readonly Source[];
  run(): void;
}

export const NO_SOURCES: readonly Source[] = [];

/** Up to this many readers are kept in a list, which takes a third of the memory of a set. */
const MAX_LISTED = 16;
const NOBODY: readonly Computation[] = [];

/** Something that computations read. There are several for each object, and most have one reader. */
export abstract class Source {
  #readers: readonly Computation[] | Set<Computation> = NOBODY;

  get readers(): Iterable<Computation> {
    return this.#readers;
  }

  join(reader: Computation): void {
    const readers = this.#readers;
    if (readers instanceof Set) readers.add(reader);
    else if (readers.includes(reader)) return;
    // Unlike `push`, `concat` leaves no spare room.
    else this.#readers = readers.length < MAX_LISTED ? readers.concat(reader) : new Set(readers).add(reader);
  }

  leave(reader: Computation): void {
    const readers = this.#readers;
    if (readers instanceof Set) readers.delete(reader);
    else if (readers.includes(reader)) this.#readers = readers.toSpliced(readers.indexOf(reader), 1);
    const left = this.#readers;
    if ((left instanceof Set ? left.size : left.length) === 0) this.release();
  }

  /** Its last reader has gone, so it may be dropped. */
  protected abstract release(): void;
}
