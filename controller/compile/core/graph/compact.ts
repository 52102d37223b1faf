// The graph holds what its computations give for as long as their objects exist, and nearly all of those
// lists have one item or none. A list costs more than such an item does.

/** A list in the least memory: a lone item stands for itself. */
export type Few<Item extends object> = Item | readonly Item[];

export const NONE: readonly never[] = [];

export function pack<Item extends object>(items: readonly Item[]): Few<Item> {
  return items.length > 1 ? items : (items[0] ?? NONE);
}

export function unpack<Item extends object>(few: Few<Item>): readonly Item[] {
  return Array.isArray(few) ? few : [few as Item];
}

/** A copy with no spare room. `push`, `filter` and `flatMap` leave room for sixteen more items. */
export function fitted<Item>(items: readonly Item[]): Item[] {
  return items.slice();
}
