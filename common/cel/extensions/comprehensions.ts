import type { ASTNode } from '@marcbachmann/cel-js';
import { isOverBudget, spend } from '../budget.ts';
import { fail } from '../standard/library.ts';
import { asMap, newMap } from '../standard/maps.ts';
import type { Comprehension } from './comprehension-types.ts';
import { sortedBy } from './lists.ts';
import { bool } from './operands.ts';

interface Evaluator {
  run(node: ASTNode, scope: unknown): unknown;
}
/** One turn of the loop. `result` evaluates the body, and must be called before the next turn. */
interface Turn {
  key: unknown;
  item: unknown;
  result(): unknown;
}

function* turnsOf(evaluator: Evaluator, macro: Comprehension, outer: unknown): Generator<Turn> {
  const { scopes, filter, body } = macro;
  const range = evaluator.run(macro.range, outer);
  const entries = Array.isArray(range)
    ? range.values().map((item: unknown, index) => [BigInt(index), item] as const)
    : ((macro.name === 'sortBy' ? undefined : asMap(range)) ?? fail('No such overload'));
  for (const [key, item] of entries) {
    spend(1);
    const parent = scopes.length === 2 ? scopes[0]!.reuse(outer).setIterValue(key, evaluator) : outer;
    const scope = scopes.at(-1)!.reuse(parent).setIterValue(item, evaluator);
    if (filter === undefined || bool(evaluator.run(filter, scope)))
      yield { key, item, result: () => evaluator.run(body, scope) };
  }
}

/** As with `||` and `&&`, an error counts only if no other turn decides. */
function decides(turns: Iterable<Turn>, decisive: boolean): boolean {
  let failure: unknown;
  for (const turn of turns) {
    try {
      if (bool(turn.result()) === decisive) return decisive;
    } catch (error) {
      if (isOverBudget()) throw error;
      failure ??= error;
    }
  }
  if (failure !== undefined) throw failure;
  return !decisive;
}

function existsOne(turns: Generator<Turn>): boolean {
  return turns.reduce((count, { result }) => count + Number(bool(result())), 0) === 1;
}

const MACROS: Record<string, (turns: Generator<Turn>) => unknown> = {
  all: (turns) => decides(turns, false),
  exists: (turns) => decides(turns, true),
  existsOne,
  exists_one: existsOne,
  transformList: (turns) => Array.from(turns, ({ result }) => result()),
  transformMap: (turns) => newMap(Array.from(turns, ({ key, result }) => [key, result()])),
  transformMapEntry: (turns) =>
    newMap(
      turns
        .flatMap(({ result }) => {
          const entries = asMap(result()) ?? fail('No such overload');
          spend(entries.size);
          return entries;
        })
        .toArray(),
    ),
  sortBy: (turns) => sortedBy(Array.from(turns, ({ item, result }) => [result(), item])),
};

export function implementComprehension(node: ASTNode): void {
  const { macro } = (node as ASTNode & { meta: { macro: Comprehension & { evaluate: unknown } } }).meta;
  const run = MACROS[macro.name]!;
  macro.evaluate = (evaluator: Evaluator, _: unknown, scope: unknown) =>
    run(turnsOf(evaluator, macro, scope));
}
