import type { ReplyInput } from '../../../common/cel/variables.ts';
import type { Expression, RequestView } from '../../http/expression.ts';
import { type Headers, removeHeader } from '../../http/headers.ts';
import { textOf } from './body.ts';

export interface HeaderEdit {
  /** The id of the policy that asks for it. */
  policy: string;
  name: string;
  spelling: string;
  value: string | undefined;
  compute: Expression | undefined;
  /** It is applied after a route's filters. */
  enforced: boolean;
  personal: boolean;
}

export function editHeaders(
  edits: readonly HeaderEdit[],
  headers: Headers,
  request: RequestView,
  reply?: ReplyInput,
): void {
  for (let i = 0; i < edits.length; i++) {
    const { name, value, compute } = edits[i]!;
    const text = compute === undefined ? value : textOf(compute(request, reply));
    removeHeader(headers, name);
    if (text !== undefined) headers.push(name, text);
  }
}
