import type { ASTNode, Environment } from '@marcbachmann/cel-js';
import { compilePattern } from '../re2.ts';
import { charge, isOverBudget, resetBudget } from './budget.ts';
import { celEnvironment } from './environment.ts';
import { addedFunction } from './extensions/declarations.ts';
import { implement } from './extensions/implement.ts';
import { allNodes, hooksOf, mapResult, operandsOf, stringLiteral } from './syntax.ts';
import { conform } from './standard/conform.ts';
import { toJson } from './values.ts';
import { bindVariables, type ExpressionInput } from './variables.ts';

/** Gives plain JSON, or `undefined` when evaluation fails. */
export type Program = (input: ExpressionInput) => unknown;

/** Of the standard macros, only these evaluate a node, or use a value, more than once. */
const REPEATING = ['all', 'exists', 'exists_one', 'map', 'filter', 'bind'];

function matchWithRe2(node: ASTNode, [subject, literal]: readonly ASTNode[]): void {
  const source = stringLiteral(literal);
  if (source === undefined) throw new Error('matches() takes a string literal');
  const pattern = compilePattern(source);
  hooksOf(node).evaluate = (evaluator, _node, scope) => {
    const text = evaluator.run(subject!, scope);
    if (typeof text !== 'string') throw new TypeError('matches() takes a string');
    return pattern.test(text);
  };
}

/** Like `compileProgram`, but its function takes bound variables and gives CEL's own values. */
export function compileEvaluator(
  source: string,
  environment: Environment,
): (variables: Record<string, unknown>) => unknown {
  const parsed = environment.parse(source);
  const { error } = parsed.check();
  if (error !== undefined) throw error;

  const nodes = allNodes(parsed.ast);
  const isMetered = nodes.some(
    (node) => addedFunction(node) !== undefined || REPEATING.some((name) => operandsOf(node, name)),
  );
  for (const node of nodes) {
    const matched = operandsOf(node, 'matches');
    if (matched !== undefined) matchWithRe2(node, matched);
    conform(node);
    implement(node);
    if (isMetered) mapResult(node, charge);
  }

  return (variables) => {
    resetBudget();
    try {
      const value: unknown = parsed(variables);
      // `||`, `&&` and `exists` can absorb the error.
      return isOverBudget() ? undefined : value;
    } catch {
      return undefined;
    }
  };
}

/** Throws for an expression that `analyseExpression` would refuse. */
export function compileProgram(source: string): Program {
  const evaluate = compileEvaluator(source, celEnvironment());
  return (input) => {
    try {
      return toJson(evaluate(bindVariables(input)));
    } catch {
      return undefined;
    }
  };
}
