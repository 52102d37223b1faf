import type { Cell } from './metrics.ts';

/** One cell for each name, all there from the start. */
export function cellsFor<Name extends string>(
  names: readonly Name[],
  create: (name: Name) => Cell,
): Record<Name, Cell> {
  return Object.fromEntries(names.map((name) => [name, create(name)])) as Record<Name, Cell>;
}

export function releaseAll(cells: Record<string, Cell>): void {
  for (const cell of Object.values(cells)) cell.release();
}
