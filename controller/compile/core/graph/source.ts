import { type Few, NONE, pack, unpack } from './compact.ts';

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
