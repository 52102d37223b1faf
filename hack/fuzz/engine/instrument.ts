import { parseAst } from 'vitest/node';

interface SyntaxNode {
  type: string;
  start: number;
  end: number;
  operator?: string;
  test?: SyntaxNode | null;
  left?: SyntaxNode;
  right?: SyntaxNode;
  body?: SyntaxNode;
  consequent?: SyntaxNode[];
}

const TESTS = /^(?:(?:If|While|DoWhile|For)Statement|ConditionalExpression)$/;
const BODIES = /^(?:Function(?:Declaration|Expression)|ArrowFunctionExpression|CatchClause)$/;

function* walk(value: unknown): Generator<SyntaxNode> {
  if (typeof value !== 'object' || value === null) return;
  if ('type' in value) yield value as SyntaxNode;
  for (const child of Object.values(value)) yield* walk(child);
}

/**
 * Makes JavaScript count each function, case and side of a condition, and keeps its line numbers.
 * `reserve` gives the first of so many new counters. `__branch(n, x)` counts `n`, or `n + 1` for a false `x`.
 */
export function instrument(source: string, reserve: (counters: number) => number): string {
  const insertions: [at: number, text: string][] = [];
  const enter = (at: number): unknown => insertions.push([at, `__branch(${reserve(1)},true);`]);
  const decide = ({ start, end }: SyntaxNode): unknown =>
    insertions.push([start, ` __branch(${reserve(2)},(`], [end, '))']);

  for (const node of walk(parseAst(source))) {
    if (TESTS.test(node.type) && node.test) decide(node.test);
    else if (node.type === 'LogicalExpression') decide(node.left!);
    else if (node.type === 'SwitchCase' && node.consequent![0]) enter(node.consequent![0].start);
    else if (BODIES.test(node.type) && node.body!.type === 'BlockStatement') enter(node.body!.start + 1);
  }
  insertions.sort(([a], [b]) => a - b);
  const parts = insertions.map(([at, text], i) => source.slice(insertions[i - 1]?.[0] ?? 0, at) + text);
  return parts.join('') + source.slice(insertions.at(-1)?.[0] ?? 0);
}
