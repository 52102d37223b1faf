/** Smooth weighted round-robin: shares hold over even a few picks, which random choice cannot give. */
export class WeightedChoice<Item> {
  readonly #entries: { item: Item; weight: number; credit: number }[];
  readonly #total: number;

  constructor(choices: readonly { item: Item; weight: number }[]) {
    this.#entries = choices
      .filter(({ weight }) => weight > 0)
      .map(({ item, weight }) => ({ item, weight, credit: 0 }));
    this.#total = this.#entries.reduce((sum, { weight }) => sum + weight, 0);
  }

  /** Gives `undefined` when no item has any weight. */
  next(): Item | undefined {
    let best = this.#entries[0];
    if (best === undefined || this.#entries.length === 1) return best?.item;
    for (const entry of this.#entries) {
      entry.credit += entry.weight;
      if (entry.credit > best.credit) best = entry;
    }
    best.credit -= this.#total;
    return best.item;
  }
}
