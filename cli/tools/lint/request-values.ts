import { METHODS } from 'node:http';
import { GROUP } from '../../../crds/names.ts';
import { closest, type FileProblem, quote } from '../../../controller/sources/files/problem.ts';
import type { Snapshot } from '../../../controller/sources/files/snapshot.ts';
import { type Comparison, comparisonsIn, expressionsIn, variableOf } from './comparisons.ts';
import { validObjects, warningAt } from './served-rules.ts';
import type { ASTNode } from '@marcbachmann/cel-js';
import { selection } from '../../../common/cel/syntax.ts';

/** The value as a request would bring it. */
function spelling({ variable, value }: Comparison): string {
  if (variable === 'request.method') return closest(value, METHODS) ?? value.toUpperCase();
  if (variable === 'request.host') return value.toLowerCase().replace(/:\d+$/, '');
  return variable === 'request.path' && !/^[/*]/.test(value) ? `/${value}` : value;
}

/** Tests such as `request.method == 'delete'`, which give the same answer for every request. */
export function requestValueWarnings(snapshot: Snapshot): FileProblem[] {
  return validObjects(snapshot).flatMap(([key, object]) => {
    if (!object.apiVersion.startsWith(`${GROUP}/`)) return [];
    return expressionsIn(object.spec)
      .flatMap(comparisonsIn)
      .flatMap((comparison) => {
        const { path, variable, value } = comparison;
        const meant = spelling(comparison);
        const message = `${variable} is not ${quote(value)} in any ordinary request; did you mean ${quote(meant)}?`;
        return meant === value ? [] : warningAt(snapshot, key, path, 'UnknownName', message);
      });
  });
}

/** With none of these, a rule that tests for a length requires one. */
const ALTERNATIVES = ['||', '?:', '[?]', '!_'];

const UNSTATED_LENGTH =
  'a chunked or streamed body has no content-length, so it counts as none at any size; ' +
  "test 'transfer-encoding' in request.headers too, or use a ValidationPolicy's maxBodySize";

function headerOf(node: ASTNode): string | undefined {
  const read = selection(node);
  return read && variableOf(read.owner) === 'request.headers' ? read.name : undefined;
}

/** Size rules that take a missing length for a missing body. A plain read is an error, which denies. */
export function unstatedLengthWarnings(snapshot: Snapshot): FileProblem[] {
  return validObjects(snapshot).flatMap(([key, object]) => {
    if (object.kind !== 'AuthPolicy') return [];
    const expressions = expressionsIn(object.spec).filter(({ path }) => path[1] !== 'forward');
    if (expressions.some(({ nodes }) => nodes.some((node) => headerOf(node) === 'transfer-encoding')))
      return [];
    return expressions
      .filter(
        ({ path, nodes }) => path.at(-1) === 'when' || nodes.some(({ op }) => ALTERNATIVES.includes(op)),
      )
      .filter(({ nodes }) => nodes.some((node) => node.op !== '[]' && headerOf(node) === 'content-length'))
      .map(({ path }) => warningAt(snapshot, key, path, 'UnstatedLength', UNSTATED_LENGTH));
  });
}
