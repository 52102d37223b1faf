import type { ASTNode } from '@marcbachmann/cel-js';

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
