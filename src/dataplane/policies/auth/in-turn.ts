import type { Eventually } from './contract.ts';

/** Visits items in order until one gives false, making no promise unless a visit does. */
export function inTurn<Item, Argument>(
  items: readonly Item[],
  visit: (item: Item, argument: Argument) => Eventually<boolean>,
  argument: Argument,
  start = 0,
): Eventually<boolean> {
  for (let i = start; i < items.length; i++) {
    const passed = visit(items[i]!, argument);
    if (passed === false) return false;
    if (passed !== true) return passed.then((settled) => settled && inTurn(items, visit, argument, i + 1));
  }
  return true;
}
