import type { Exchange } from './exchange.ts';
import type { Step } from './feature.ts';

type Passed = ReturnType<Step>;

/** Visits items in order until one gives false, making no promise unless a visit does. */
export function everyInOrder<Item, Argument>(
  items: readonly Item[],
  visit: (item: Item, argument: Argument) => Passed,
  argument: Argument,
  start = 0,
): Passed {
  for (let i = start; i < items.length; i++) {
    const passed = visit(items[i]!, argument);
    if (passed === false) return false;
    if (passed !== true) return ifPassed(passed, everyInOrder<Item, Argument>, items, visit, argument, i + 1);
  }
  return true;
}

/**
 * Goes on with `next` if a step that had to wait passes. A closure in the caller would do the same, but
 * V8 allocates what that captures on every call, also on those that do not wait.
 */
export function ifPassed<Arguments extends unknown[]>(
  passed: Promise<boolean>,
  next: (...args: Arguments) => Passed,
  ...args: Arguments
): Promise<boolean> {
  return passed.then((settled) => settled && next(...args));
}

/**
 * Stops at a step that answers the request, or if the client leaves during a wait. It calls the steps
 * itself, as a visitor would add an indirect call to each step of every request.
 */
export function runSteps(steps: readonly Step[], exchange: Exchange, start = 0): Passed {
  if (exchange.finished) return false;
  for (let i = start; i < steps.length; i++) {
    const passed = steps[i]!(exchange);
    if (passed === false) return false;
    if (passed !== true) return ifPassed(passed, runSteps, steps, exchange, i + 1);
  }
  return true;
}
