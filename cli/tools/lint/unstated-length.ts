import type { ASTNode } from '@marcbachmann/cel-js';
import type { FileProblem } from '../../../controller/sources/files/problem.ts';
import type { Snapshot } from '../../../controller/sources/files/snapshot.ts';
import { selection } from '../../../common/cel/syntax.ts';
import { expressionsIn, variableOf } from './comparisons.ts';
import { warningAt } from './served-rules.ts';

/** With none of these, a rule that tests for a length requires one. */
const ALTERNATIVES = ['||', '?:', '[?]', '!_'];

const MESSAGE =
  'a chunked or streamed body has no content-length, so it counts as none at any size; ' +
  "test 'transfer-encoding' in request.headers too, or use a ValidationPolicy's maxBodySize";

function headerOf(node: ASTNode): string | undefined {
  const read = selection(node);
  return read && variableOf(read.owner) === 'request.headers' ? read.name : undefined;
}

/** Size rules that take a missing length for a missing body. A plain read is an error, which denies. */
export function unstatedLengthWarnings(snapshot: Snapshot): FileProblem[] {
  return [...snapshot.entries].flatMap(([key, { object }]) => {
    if (!key.startsWith('AuthPolicy/') || !object || snapshot.invalid.has(key)) return [];
    const expressions = expressionsIn(object.spec).filter(({ path }) => path[1] !== 'forward');
    if (expressions.some(({ nodes }) => nodes.some((node) => headerOf(node) === 'transfer-encoding')))
      return [];
    return expressions
      .filter(
        ({ path, nodes }) => path.at(-1) === 'when' || nodes.some(({ op }) => ALTERNATIVES.includes(op)),
      )
      .filter(({ nodes }) => nodes.some((node) => node.op !== '[]' && headerOf(node) === 'content-length'))
      .map(({ path }) => warningAt(snapshot, key, path, 'UnstatedLength', MESSAGE));
  });
}
