/**
 * A connection's streams, which are added in the order of their identifiers. A `Map` would replace its
 * table every few requests, and each old table keeps the next, with its streams, from dying young.
 */
export class OpenStreams<Stream extends { readonly id: number }> {
  readonly #streams: Stream[] = [];

  get size(): number {
    return this.#streams.length;
  }

  /** A copy, so streams may close during a loop over it. */
  all(): Stream[] {
    return this.#streams.slice();
  }

  add(stream: Stream): void {
    this.#streams.push(stream);
  }

  get(id: number): Stream | undefined {
    const index = this.#indexOf(id);
    return index < 0 ? undefined : this.#streams[index];
  }

  delete(id: number): void {
    const index = this.#indexOf(id);
    if (index >= 0) this.#streams.splice(index, 1);
  }

  #indexOf(id: number): number {
    for (let low = 0, high = this.#streams.length - 1; low <= high;) {
      const middle = (low + high) >> 1;
      const found = this.#streams[middle]!.id;
      if (found === id) return middle;
      if (found < id) low = middle + 1;
      else high = middle - 1;
    }
    return -1;
  }
}

const REMEMBERED = 1024;

/** The streams that we reset, on which the peer may still have frames on their way. */
export class RecentResets {
  #ids: Set<number> | undefined = undefined;
  /** Any stream up to this one gets the benefit of the doubt. */
  #forgottenUpTo = 0;

  add(id: number): void {
    const ids = (this.#ids ??= new Set()).add(id);
    if (ids.size < REMEMBERED) return;
    this.#forgottenUpTo = Math.max(this.#forgottenUpTo, ...ids);
    this.#ids = undefined;
  }

  has(id: number): boolean {
    return id <= this.#forgottenUpTo || this.#ids?.has(id) === true;
  }
}
