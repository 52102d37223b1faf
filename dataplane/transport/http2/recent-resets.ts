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
