import { createRequire } from 'node:module';
import type { Environment } from '@marcbachmann/cel-js';
import { declareExtensions } from './extensions/declarations.ts';
import { declareVariables } from './variables.ts';

export const MAX_EXPRESSION_LENGTH = 4096;
const MAX_DEPTH = 32;
const MAX_NODES = 1000;

// The library loads on first use, and synchronously, as compiling cannot wait.
const require = createRequire(import.meta.url);
let environment: Environment | undefined;

export function celEnvironment(): Environment {
  if (environment !== undefined) return environment;
  const cel = require('@marcbachmann/cel-js') as typeof import('@marcbachmann/cel-js');
  environment = new cel.Environment({
    enableOptionalTypes: true,
    homogeneousAggregateLiterals: false,
    limits: { maxDepth: MAX_DEPTH, maxAstNodes: MAX_NODES },
  });
  declareVariables(environment);
  declareMixedArithmetic(environment);
  declareExtensions(environment);
  // The library has only the method form. This one is declared for the type checker: `program.ts`
  // gives each call of either form its own RE2 matcher.
  environment.registerFunction('matches(string, string): bool', () => {
    throw new Error('matches() has no compiled pattern');
  });
  return environment;
}

/** JSON does not tell 2 from 2.0, so arithmetic on a claim must take either. */
function declareMixedArithmetic(target: Environment): void {
  const operations: Record<string, (left: number, right: number) => number> = {
    '+': (left, right) => left + right,
    '-': (left, right) => left - right,
    '*': (left, right) => left * right,
    '/': (left, right) => left / right,
  };
  for (const [operator, operation] of Object.entries(operations)) {
    const handler = (left: unknown, right: unknown): number => operation(Number(left), Number(right));
    target.registerOperator(`int ${operator} double: double`, handler);
    target.registerOperator(`double ${operator} int: double`, handler);
  }
}
