import type { ASTNode } from '@marcbachmann/cel-js';
import { iterationVariables } from './extensions/comprehension-types.ts';

function children(node: ASTNode): readonly ASTNode[] {
  switch (node.op) {
    case 'value':
    case 'id':
      return [];
    case '.':
    case '.?':
      return [node.args[0]];
    case '!_':
    case '-_':
      return [node.args];
    case 'call':
      return node.args[1];
    case 'rcall':
      return [node.args[1], ...node.args[2]];
    case 'map':
      return node.args.flat();
    default:
      return node.args;
  }
}

export function allNodes(root: ASTNode): ASTNode[] {
  const nodes = [root];
  for (const node of nodes) nodes.push(...children(node));
  return nodes;
}

/** The operands of a call to `name`, be it written `name(a, b)` or `a.name(b)`. */
export function operandsOf(node: ASTNode, name: string): readonly ASTNode[] | undefined {
  return (node.op === 'call' || node.op === 'rcall') && node.args[0] === name ? children(node) : undefined;
}

export function stringLiteral(node: ASTNode | undefined): string | undefined {
  return node?.op === 'value' && typeof node.args === 'string' ? node.args : undefined;
}

/** The two halves of `owner.name`, `owner['name']` or `'name' in owner`. */
export function selection(node: ASTNode): { owner: ASTNode; name: string | undefined } | undefined {
  switch (node.op) {
    case '.':
    case '.?':
      return { owner: node.args[0], name: node.args[1] };
    case '[]':
    case '[?]':
      return { owner: node.args[0], name: stringLiteral(node.args[1]) };
    case 'in':
      return { owner: node.args[1], name: stringLiteral(node.args[0]) };
    default:
      return undefined;
  }
}

const BINDING_MACROS = ['all', 'exists', 'exists_one', 'map', 'filter', 'bind', 'optMap', 'optFlatMap'];

/** The names that stand for a variable, and not for what a macro has bound, as `route` in `all(route, …)`. */
export function variablesIn(node: ASTNode, bound: readonly string[] = []): Map<ASTNode, string> {
  if (node.op === 'id') return new Map(bound.includes(node.args) ? [] : [[node, node.args]]);
  const within = (nodes: readonly ASTNode[], names: readonly string[]): [ASTNode, string][] =>
    nodes.flatMap((each) => [...variablesIn(each, names)]);
  const count = iterationVariables(node);
  if (node.op === 'rcall' && count > 0) {
    const [, range, operands] = node.args;
    const names = operands.slice(0, count).flatMap((each) => (each.op === 'id' ? each.args : []));
    return new Map([...within([range], bound), ...within(operands.slice(count), [...bound, ...names])]);
  }
  if (node.op === 'rcall' && BINDING_MACROS.includes(node.args[0])) {
    const [macro, receiver, [name, ...rest]] = node.args;
    if (name?.op === 'id') {
      const outside = macro === 'bind' ? rest.splice(0, 1) : [receiver];
      return new Map([...within(outside, bound), ...within(rest, [...bound, name.args])]);
    }
  }
  return new Map(within(children(node), bound));
}

/** Each use of a variable. With no `field` it is used whole. */
export function fieldsRead(root: ASTNode): { variable: string; field: string | undefined }[] {
  const selections = allNodes(root).flatMap((node) => selection(node) ?? []);
  const fields = new Map(selections.map(({ owner, name }) => [owner, name]));
  return Array.from(variablesIn(root), ([node, variable]) => ({ variable, field: fields.get(node) }));
}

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
