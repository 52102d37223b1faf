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
    if (passed !== true) return ifPassed(passed, inTurn<Item, Argument>, items, visit, argument, i + 1);
  }
  return true;
}

/**
 * Goes on with `next` if a step that had to wait passes. A closure in the caller would do the same, but
 * V8 allocates what that captures on every call, also on those that do not wait.
 */
export function ifPassed<Arguments extends unknown[]>(
  passed: Promise<boolean>,
  next: (...args: Arguments) => Eventually<boolean>,
  ...args: Arguments
): Promise<boolean> {
  return passed.then((settled) => settled && next(...args));
}
