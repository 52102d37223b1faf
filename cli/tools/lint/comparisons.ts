import type { ASTNode } from '@marcbachmann/cel-js';
import type { FieldPath } from '../../../controller/sources/files/problem.ts';
import { isRecord } from '../../../controller/objects.ts';
import { celEnvironment } from '../../../common/cel/environment.ts';
import { allNodes, selection, stringLiteral } from '../../../common/cel/syntax.ts';

const CEL_FIELDS = new Set(['when', 'expression', 'by', 'cost', 'value', 'varyBy', 'stickyBy', 'hashBy']);

/** A place where a spec expects a variable, such as `identity.tier`, to have or to hold a fixed value. */
export interface Comparison {
  path: FieldPath;
  variable: string;
  value: string;
}

export interface Expression {
  path: FieldPath;
  nodes: ASTNode[];
}

/** Every value in a spec, however deep, with its path and the name of the field that holds it. */
export function* valuesIn(
  value: unknown,
  path: FieldPath = ['spec'],
): Generator<{ value: unknown; path: FieldPath; field: string }> {
  yield { value, path, field: path.findLast((part) => typeof part === 'string')! };
  if (Array.isArray(value))
    for (const [index, item] of value.entries()) yield* valuesIn(item, [...path, index]);
  if (isRecord(value)) for (const [key, item] of Object.entries(value)) yield* valuesIn(item, [...path, key]);
}

export function sourcesIn(spec: unknown): { path: FieldPath; source: string }[] {
  return [...valuesIn(spec)].flatMap(({ value, path, field }) =>
    typeof value === 'string' && CEL_FIELDS.has(field) ? { path, source: value } : [],
  );
}

/** The CEL in a spec. What does not parse is the compiler's to report. */
export function expressionsIn(spec: unknown): Expression[] {
  return sourcesIn(spec).flatMap(({ path, source }) => {
    try {
      return { path, nodes: allNodes(celEnvironment().parse(source).ast) };
    } catch {
      return [];
    }
  });
}

/** Such as `identity.tier`, also where it is written `identity.?tier.orValue('')`. */
export function variableOf(node: ASTNode): string | undefined {
  if (node.op === 'rcall' && node.args[0] === 'orValue') return variableOf(node.args[1]);
  const { owner, name } = (node.op !== 'in' && selection(node)) || {};
  return owner?.op === 'id' && name !== undefined ? `${owner.args}.${name}` : undefined;
}

function membersOf(node: ASTNode): readonly ASTNode[] {
  if (node.op === 'map') return node.args.map(([key]) => key);
  return node.op === 'list' ? node.args : [];
}

/** The pairs of operands that a node tests for equality or membership. */
function pairsIn(node: ASTNode): (readonly [ASTNode, ASTNode])[] {
  if (node.op === '==' || node.op === '!=') return [node.args, [node.args[1], node.args[0]]];
  if (node.op === '[]' || node.op === '[?]') return membersOf(node.args[0]).map((key) => [node.args[1], key]);
  if (node.op !== 'in') return [];
  const [item, collection] = node.args;
  return [[collection, item], ...membersOf(collection).map((member) => [item, member] as const)];
}

export function comparisonsIn({ path, nodes }: Expression): Comparison[] {
  return nodes.flatMap(pairsIn).flatMap(([left, right]) => {
    const [variable, value] = [variableOf(left), stringLiteral(right)];
    return variable && value ? { path, variable, value } : [];
  });
}
