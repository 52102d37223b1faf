import type { ASTNode } from '@marcbachmann/cel-js';
import { compilePattern } from '../../re2.ts';
import { stringLiteral, wrapHandler } from '../syntax.ts';
import { ADDRESS_EXTENSIONS } from './addresses.ts';
import { iterationVariables } from './comprehension-types.ts';
import { implementComprehension } from './comprehensions.ts';
import { format } from './format.ts';
import { LIST_EXTENSIONS } from './lists.ts';
import { MATH_EXTENSIONS } from './math.ts';
import { atMost, type Extension, list, text } from './operands.ts';
import { findAll, STRING_EXTENSIONS } from './strings.ts';
import { URL_EXTENSIONS } from './urls.ts';

/** Where a function and a method share a name, the function's ends in `()`. */
const EXTENSIONS = new Map<string, Extension>(
  Object.entries({
    ...STRING_EXTENSIONS,
    ...LIST_EXTENSIONS,
    ...MATH_EXTENSIONS,
    ...ADDRESS_EXTENSIONS,
    ...URL_EXTENSIONS,
    format: (template: unknown, values: unknown) => format(text(template), list(values)),
  }),
);

function finder(name: string, literal: ASTNode | undefined): Extension {
  const source = stringLiteral(literal);
  if (source === undefined) throw new Error(`${name}() takes a string literal`);
  const pattern = compilePattern(source);
  if (name === 'find') return (subject) => findAll(pattern, text(subject), 1)[0] ?? '';
  return (subject, _, limit) => findAll(pattern, text(subject), atMost(limit));
}

function extensionOf(node: ASTNode): Extension | undefined {
  if (node.op === 'call') return EXTENSIONS.get(`${node.args[0]}()`) ?? EXTENSIONS.get(node.args[0]);
  if (node.op !== 'rcall') return undefined;
  const [name, receiver, operands] = node.args;
  if (name === 'find' || name === 'findAll') return finder(name, operands[0]);
  const inNamespace = receiver.op === 'id' ? EXTENSIONS.get(`${receiver.args}.${name}`) : undefined;
  // A macro's variable may be named `sets`, and be a string that has its own `contains`.
  if (inNamespace === undefined || (name === 'contains' && operands.length === 1))
    return EXTENSIONS.get(name);
  return (_, ...rest) => inNamespace(...rest);
}

/** Gives a checked node the code of the extension that it calls. */
export function implement(node: ASTNode): void {
  if (iterationVariables(node) > 0) return implementComprehension(node);
  const extension = extensionOf(node);
  if (extension === undefined) return;
  const alsoOfStrings = node.op === 'rcall' && ['indexOf', 'lastIndexOf'].includes(node.args[0]);
  wrapHandler(node, (next) => (values, a, b) => {
    const operands = values as unknown[];
    const isStandard = alsoOfStrings && (!Array.isArray(operands[0]) || operands.length > 2);
    return isStandard ? next(values, a, b) : extension(...operands);
  });
}
