import type { ASTNode } from '@marcbachmann/cel-js';
import { celEnvironment } from '../environment.ts';
import { hooksOf, wrapHandler } from '../syntax.ts';
import type { Operation } from './library.ts';
import { keyIn, newMap } from './maps.ts';
import { NUMBER_FUNCTIONS } from './numbers.ts';
import { BINARY_OPERATORS, negate } from './operators.ts';
import { STRING_FUNCTIONS } from './strings.ts';
import { TIME_FUNCTIONS } from './time.ts';

const FUNCTIONS = new Map<string, Operation>(
  Object.entries({ ...NUMBER_FUNCTIONS, ...STRING_FUNCTIONS, ...TIME_FUNCTIONS }),
);

/** The library keeps one byte of each character, where CEL means its UTF-8. */
function bytesLiteral({ input, start, end }: ASTNode): unknown {
  const escaped = input
    .slice(start, end)
    .replace(/[\u0080-\uffff]+/g, (text) => Buffer.from(text).toString('hex').replace(/../g, '\\x$&'));
  return Buffer.from(celEnvironment().evaluate(escaped) as Uint8Array);
}

/**
 * Gives a checked node the meaning that the CEL specification does. The library follows JavaScript in
 * its strings, numbers, dates and objects, and allows no built-in to be replaced.
 */
export function conform(node: ASTNode): void {
  switch (node.op) {
    case 'value': {
      if (!(node.args instanceof Uint8Array)) return;
      const bytes = bytesLiteral(node);
      hooksOf(node).evaluate = () => bytes;
      return;
    }
    case 'map': {
      const entries = node.args;
      const isConstant = entries.flat().every(({ op }) => op === 'value');
      let built: unknown;
      hooksOf(node).evaluate = (evaluator, _node, scope) => {
        if (built !== undefined) return built;
        const map = newMap(
          entries.map(([key, value]) => [evaluator.run(key, scope), evaluator.run(value, scope)]),
        );
        if (isConstant) built = map;
        return map;
      };
      return;
    }
    case '[]':
    case '[?]':
      return wrapHandler(node, (next) => (owner, key, a, b) => next(owner, keyIn(owner, key), a, b));
    case '-_':
      return wrapHandler(node, (next) => (value, a, b) => negate(value) ?? next(value, a, b));
    case 'call':
    case 'rcall': {
      const call = FUNCTIONS.get(node.args[0]);
      if (call === undefined) return;
      return wrapHandler(
        node,
        (next) => (operands, a, b) => call(...(operands as Parameters<Operation>)) ?? next(operands, a, b),
      );
    }
    default: {
      const operate = BINARY_OPERATORS[node.op];
      if (operate === undefined) return;
      wrapHandler(node, (next) => (left, right, a, b) => operate(left, right) ?? next(left, right, a, b));
    }
  }
}
