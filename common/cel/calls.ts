import type { Environment } from '@marcbachmann/cel-js';
import { analyseExpression, ExpressionError, type ResultType } from './check.ts';
import { celEnvironment } from './environment.ts';
import { allNodes, selection } from './syntax.ts';

const CALL_FIELDS = ['ok', 'status', 'headers', 'body'] as const;

export interface CallFacts {
  /** The calls that it names. */
  reads: string[];
  /** It uses `calls` in some other way, and so may read any of them. */
  readsAny: boolean;
  /** It reads more of the request than its URL, its method, its time and its route. */
  readsCaller: boolean;
}

let environment: Environment | undefined;

/** What a Composition's expressions see: the usual variables, and `calls`. */
export function callsEnvironment(): Environment {
  return (environment ??= celEnvironment()
    .clone()
    .registerVariable('calls', 'map<string, map<string, dyn>>'));
}

export function analyseCalls(source: string, result: ResultType, names: readonly string[]): CallFacts {
  const { readsCaller } = analyseExpression(source, result, callsEnvironment());
  const nodes = allNodes(callsEnvironment().parse(source).ast);
  const uses = (variable: string): number =>
    nodes.filter((node) => node.op === 'id' && node.args === variable).length;
  const selected = (variable: string): string[] =>
    nodes.flatMap((node) => {
      const { owner, name } = selection(node) ?? {};
      return owner?.op === 'id' && owner.args === variable && name !== undefined ? name : [];
    });

  const reads = selected('calls');
  const unknown = reads.find((name) => !names.includes(name));
  if (unknown !== undefined)
    throw new ExpressionError(`no call is named ${unknown}; use ${names.join(', ')}`);
  for (const node of nodes) {
    const { owner, name } = selection(node) ?? {};
    const outer = owner && selection(owner)?.owner;
    if (outer?.op !== 'id' || outer.args !== 'calls' || name === undefined) continue;
    if (!CALL_FIELDS.some((field) => field === name))
      throw new ExpressionError(`a call has no field ${name}; use ${CALL_FIELDS.join(', ')}`);
  }
  return {
    reads: [...new Set(reads)],
    readsAny: uses('calls') > reads.length,
    readsCaller,
  };
}
