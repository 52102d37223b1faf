import type { ASTNode, Environment } from '@marcbachmann/cel-js';
import { compilePattern } from '../re2.ts';
import { celEnvironment, MAX_EXPRESSION_LENGTH } from './environment.ts';
import { addressFault } from './extensions/declarations.ts';
import { needsOf, noteNeeds } from './needs.ts';
import { allNodes, fieldsRead, operandsOf, selection, stringLiteral, variablesIn } from './syntax.ts';
import { FIELDS, REPLY_VARIABLES, type ReplyVariable } from './variables.ts';

export type ResultType = 'bool' | 'string' | 'int' | 'scalar' | 'any';

export interface ExpressionFacts {
  /** It reads `identity`, `consumer` or `graphql`, which are known only after authentication. */
  readsIdentity: boolean;
  /** It reads more of the request than its URL, its method, its time and its route. */
  readsCaller: boolean;
  /** The capabilities that a proxy must have, such as `cel:response.json`. */
  needs: string[];
}

const AFTER_AUTHENTICATION = ['identity', 'consumer', 'graphql'];
const SAME_FOR_ALL_CALLERS = ['method', 'scheme', 'host', 'path', 'query', 'params', 'time'];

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

/** `reply` names those of `response` and `error` that exist where the expression runs. */
export function analyseExpression(
  source: string,
  result: ResultType,
  environment: Environment = celEnvironment(),
  reply: readonly ReplyVariable[] = [],
): ExpressionFacts {
  if (source.length > MAX_EXPRESSION_LENGTH) {
    throw new ExpressionError(`it is longer than ${MAX_EXPRESSION_LENGTH} characters; shorten it`);
  }
  try {
    const parsed = environment.parse(source);
    const nodes = allNodes(parsed.ast);
    const variables = variablesIn(parsed.ast);
    for (const node of nodes) {
      const fault =
        placeFault(variables.get(node), reply) ??
        fieldFault(node, variables) ??
        headerFault(node, variables) ??
        patternFault(node) ??
        addressFault(node) ??
        integerFault(node, nodes);
      if (fault !== undefined) throw errorAt(source, node.start, fault);
    }
    const { error, type = 'dyn' } = parsed.check();
    if (error !== undefined) throw error;
    if (type !== 'dyn' && !RESULTS[result].types.test(type)) {
      throw new ExpressionError(`it gives ${type}, and must give ${RESULTS[result].wanted}`);
    }
    const facts = factsOf(parsed.ast);
    noteNeeds(facts.needs);
    return facts;
  } catch (error) {
    throw error instanceof ExpressionError ? error : libraryError(source, error);
  }
}

function factsOf(root: ASTNode): ExpressionFacts {
  const reads = fieldsRead(root);
  const readsIdentity = reads.some(({ variable }) => AFTER_AUTHENTICATION.includes(variable));
  const readsClient = reads.some(({ variable, field = '' }) =>
    variable === 'request' ? !SAME_FOR_ALL_CALLERS.includes(field) : variable === 'source',
  );
  return { readsIdentity, readsCaller: readsIdentity || readsClient, needs: needsOf(root) };
}

function isReplyVariable(name: string | undefined): name is ReplyVariable {
  return REPLY_VARIABLES.some((each) => each === name);
}

function placeFault(variable: string | undefined, reply: readonly ReplyVariable[]): string | undefined {
  if (!isReplyVariable(variable) || reply.includes(variable)) return undefined;
  return `there is no ${variable} where this field is evaluated; use ${usableAnywhere()}`;
}

function usableAnywhere(): string {
  return Object.keys(FIELDS)
    .filter((name) => !isReplyVariable(name))
    .join(', ');
}

/** The library lets an unknown field pass inside `has()` and after `.?`. */
function fieldFault(node: ASTNode, variables: Map<ASTNode, string>): string | undefined {
  const { owner, name } = selection(node) ?? {};
  if (owner?.op !== 'id' || !variables.has(owner)) return undefined;
  if (name === undefined || !Object.hasOwn(FIELDS, owner.args)) return undefined;
  const known = Object.keys(FIELDS[owner.args as keyof typeof FIELDS]);
  return known.includes(name) ? undefined : `${owner.args} has no field ${name}; use ${known.join(', ')}`;
}

function headerFault(node: ASTNode, variables: Map<ASTNode, string>): string | undefined {
  const { owner, name } = selection(node) ?? {};
  if (owner === undefined || name === undefined || name === name.toLowerCase()) return undefined;
  const map = selection(owner);
  if (map?.name !== 'headers' || !['request', 'response'].includes(variables.get(map.owner) ?? ''))
    return undefined;
  return `header names are in lower case; write '${name.toLowerCase()}'`;
}

function patternFault(node: ASTNode): string | undefined {
  const name = ['matches', 'find', 'findAll'].find((each) => operandsOf(node, each));
  const operands = name === undefined ? [] : operandsOf(node, name)!;
  if (operands.length < 2) return undefined;
  const pattern = stringLiteral(operands[1]);
  if (pattern === undefined)
    return `${name}() takes a string literal, so that a caller's text is never a pattern`;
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
  if (code === 'unknown_variable') text += `; use ${usableAnywhere()}`;
  if (text.startsWith('has()')) text += "; write has(identity.claims.name) or 'name' in request.headers";
  return errorAt(source, range?.start ?? 0, text);
}

function errorAt(source: string, offset: number, message: string): ExpressionError {
  const lines = source.slice(0, offset).split('\n');
  return new ExpressionError(`line ${lines.length}, column ${lines.at(-1)!.length + 1}: ${message}`);
}
