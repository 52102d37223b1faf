import type { ASTNode } from '@marcbachmann/cel-js';

// The library can neither replace a built-in function nor count steps, so both are done on the
// nodes of the checked tree. These are the parts of a node that its types leave out.
type Evaluate = (evaluator: Evaluator, node: ASTNode, scope: unknown) => unknown;
interface Evaluator {
  run(node: ASTNode, scope: unknown): unknown;
}
/** Takes the values of a node's operands, a call's as one list, and then the library's own state. */
type Handler = (a: unknown, b?: unknown, c?: unknown, d?: unknown) => unknown;

export function hooksOf(node: ASTNode): { evaluate: Evaluate } {
  return (node as ASTNode & { meta: { evaluate: Evaluate } }).meta;
}

export function mapResult(node: ASTNode, map: (value: unknown) => unknown): void {
  const hooks = hooksOf(node);
  const { evaluate } = hooks;
  hooks.evaluate = (evaluator, self, scope) => map(evaluate(evaluator, self, scope));
}

export function wrapHandler(node: ASTNode, wrap: (next: Handler) => Handler): void {
  const checked = node as ASTNode & { handle: Handler };
  checked.handle = wrap(checked.handle);
}
