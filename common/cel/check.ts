import type { ASTNode, Environment } from '@marcbachmann/cel-js';
import { compilePattern } from '../re2.ts';
import { celEnvironment, MAX_EXPRESSION_LENGTH } from './environment.ts';
import { allNodes, operandsOf, selection, stringLiteral } from './syntax.ts';
import { FIELDS } from './variables.ts';

export type ResultType = 'bool' | 'string' | 'int' | 'scalar' | 'any';

export interface ExpressionFacts {
  /** It reads `identity` or `graphql`, which are known only after authentication. */
  readsIdentity: boolean;
}

/** Its message gives the place and the fix. */
export class ExpressionError extends Error {}

const RESULTS: Record<ResultType, { types: RegExp; wanted: string }> = {
  bool: { types: /^bool$/, wanted: 'a bool' },
  string: { types: /^string$/, wanted: 'a string' },
  int: { types: /^(int|uint|double)$/, wanted: 'a number' },
  scalar: { types: /^(string|bool|int|uint|double)$/, wanted: 'a string, a number or a bool' },
  any: {
    types: /^(string|bool|int|uint|double|null|list|map|google\.protobuf\.Timestamp)\b/,
    wanted: 'a JSON value',
  },
};

export function analyseExpression(
  source: string,
  result: ResultType,
  environment: Environment = celEnvironment(),
): ExpressionFacts {
  if (source.length > MAX_EXPRESSION_LENGTH) {
    throw new ExpressionError(`it is longer than ${MAX_EXPRESSION_LENGTH} characters; shorten it`);
  }
  try {
    const parsed = environment.parse(source);
    const nodes = allNodes(parsed.ast);
    for (const node of nodes) {
      const fault = fieldFault(node) ?? headerFault(node) ?? patternFault(node) ?? integerFault(node, nodes);
      if (fault !== undefined) throw errorAt(source, node.start, fault);
    }
    const { error, type = 'dyn' } = parsed.check();
    if (error !== undefined) throw error;
    if (type !== 'dyn' && !RESULTS[result].types.test(type)) {
      throw new ExpressionError(`it gives ${type}, and must give ${RESULTS[result].wanted}`);
    }
    return {
      readsIdentity: nodes.some((node) => node.op === 'id' && ['identity', 'graphql'].includes(node.args)),
    };
  } catch (error) {
    throw error instanceof ExpressionError ? error : libraryError(source, error);
  }
}

/** The library lets an unknown field pass inside `has()` and after `.?`. */
function fieldFault(node: ASTNode): string | undefined {
  const { owner, name } = selection(node) ?? {};
  if (owner?.op !== 'id' || name === undefined || !Object.hasOwn(FIELDS, owner.args)) return undefined;
  const known = Object.keys(FIELDS[owner.args as keyof typeof FIELDS]);
  return known.includes(name) ? undefined : `${owner.args} has no field ${name}; use ${known.join(', ')}`;
}

function headerFault(node: ASTNode): string | undefined {
  const { owner, name } = selection(node) ?? {};
  if (owner === undefined || name === undefined || name === name.toLowerCase()) return undefined;
  const map = selection(owner);
  if (map?.name !== 'headers' || map.owner.op !== 'id' || map.owner.args !== 'request') return undefined;
  return `header names are in lower case; write '${name.toLowerCase()}'`;
}

function patternFault(node: ASTNode): string | undefined {
  const operands = operandsOf(node, 'matches');
  if (operands?.length !== 2) return undefined;
  const pattern = stringLiteral(operands[1]);
  if (pattern === undefined)
    return "matches() takes a string literal, so that a caller's text is never a pattern";
  try {
    compilePattern(pattern);
    return undefined;
  } catch (error) {
    return `the pattern is not usable RE2: ${(error as Error).message}`;
  }
}

/** The library takes a literal of any size. The least int is written as the negation of one too large. */
function integerFault(node: ASTNode, nodes: readonly ASTNode[]): string | undefined {
  if (node.op !== 'value' || typeof node.args !== 'bigint' || node.args < 2n ** 63n) return undefined;
  if (node.args === 2n ** 63n && nodes.some(({ op, args }) => op === '-_' && args === node)) return undefined;
  return `an int has 64 bits; write ${node.args}.0 for a double`;
}

function libraryError(source: string, error: unknown): ExpressionError {
  const { summary, message, code, range } = error as Error & {
    summary?: string;
    code?: string;
    range?: { start: number };
  };
  let text = summary ?? message;
  if (code === 'unknown_variable') text += `; use ${Object.keys(FIELDS).join(', ')}`;
  if (text.startsWith('has()')) text += "; write has(identity.claims.name) or 'name' in request.headers";
  return errorAt(source, range?.start ?? 0, text);
}

function errorAt(source: string, offset: number, message: string): ExpressionError {
  const lines = source.slice(0, offset).split('\n');
  return new ExpressionError(`line ${lines.length}, column ${lines.at(-1)!.length + 1}: ${message}`);
}
