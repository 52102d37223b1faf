import { celEnvironment } from '../../../common/cel/environment.ts';
import type { ResultType } from '../../../common/cel/check.ts';
import { allNodes, selection, variablesIn } from '../../../common/cel/syntax.ts';
import type { Computed } from '../../../common/config/http-policy.ts';
import { checkExpression } from '../../compile/core/fields.ts';
import { invalid } from '../../compile/core/problems.ts';

/** What exists by the time that an expression runs. */
export type Moment = keyof typeof REPLY_VARIABLES;

const REPLY_VARIABLES = { request: [], response: ['response'], error: ['response', 'error'] } as const;

/** Each variable that it names, followed by as many of its fields and keys as are literal. */
function readsOf(source: string): string[] {
  const { ast } = celEnvironment().parse(source);
  const selections = new Map(allNodes(ast).map((node) => [selection(node)?.owner, node]));
  const reads = Array.from(variablesIn(ast), ([node, variable]) => {
    let path = variable;
    for (let outer = selections.get(node); outer !== undefined; outer = selections.get(outer)) {
      const { name } = selection(outer)!;
      if (name === undefined) break;
      path += `.${name}`;
    }
    return path;
  });
  return [...new Set(reads)];
}

export function computed(source: string, result: ResultType, moment: Moment, field: string): Computed {
  checkExpression(source, result, field, REPLY_VARIABLES[moment]);
  const reads = readsOf(source);
  if (reads.some((read) => /^response\.json\b/.test(read)))
    throw invalid(field, "an HTTPPolicy reads no reply's body; use response.status or response.headers");
  return { source, reads };
}
