import type { ASTNode, Environment } from '@marcbachmann/cel-js';
import { compilePattern } from '../re2.ts';
import { celEnvironment } from './environment.ts';
import { allNodes, hooksOf, mapResult, operandsOf, stringLiteral } from './syntax.ts';
import { conform } from './standard/conform.ts';
import { literalMaps } from './standard/maps.ts';
import { toJson } from './values.ts';
import { bindVariables, type ExpressionInput } from './variables.ts';

/** Gives plain JSON, or `undefined` when evaluation fails. */
export type Program = (input: ExpressionInput) => unknown;

const MAX_STEPS = 200_000;
const CHARACTERS_PER_STEP = 16;
/** Only these macros evaluate a node, or use a value, more than once. */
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

const OVER_BUDGET = new Error(`The expression took more than ${MAX_STEPS} steps`);
let stepsLeft = 0;

/** A value costs its size, which bounds both the work done on it and the memory that it takes. */
function charge(value: unknown): unknown {
  const sized = typeof value === 'string' || value instanceof Uint8Array;
  stepsLeft -= sized ? 1 + Math.floor(value.length / CHARACTERS_PER_STEP) : 1;
  if (stepsLeft < 0) throw OVER_BUDGET;
  if (Array.isArray(value)) value.forEach(charge);
  else if (value instanceof Map && literalMaps.has(value)) value.forEach(charge);
  else if (value?.constructor === Object) Object.values(value).forEach(charge);
  return value;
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
  const repeats = nodes.some((node) => REPEATING.some((name) => operandsOf(node, name)));
  for (const node of nodes) {
    const matched = operandsOf(node, 'matches');
    if (matched !== undefined) matchWithRe2(node, matched);
    conform(node);
    if (repeats) mapResult(node, charge);
  }

  return (variables) => {
    stepsLeft = MAX_STEPS;
    try {
      const value: unknown = parsed(variables);
      // `||`, `&&` and `exists` can absorb the error.
      return stepsLeft < 0 ? undefined : value;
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
