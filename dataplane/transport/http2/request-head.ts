import { ProblemError, type Problem, PROBLEMS } from '../../http/problems.ts';
import type { RequestHead } from '../../http/exchange.ts';
import { type Headers, WHOLE_TOKEN } from '../../http/headers.ts';
import { checkedAuthority } from '../../http/fields.ts';
import { onwardLength, readSection, REQUEST_PSEUDO_FIELDS } from './fields.ts';

const SCHEME = /^[a-z][a-z\d+.-]*$/i;
const PATH = /^\/[^ \t]*$/;

export interface Http2RequestHead extends RequestHead {
  /** What its DATA frames must add up to. */
  declaredLength: number | undefined;
  /** It is sound HTTP/2, but is to be answered with this. */
  refusal: Problem | undefined;
}

/** Gives `undefined` for a malformed request, whose stream is to be reset. */
export function readRequestHead(
  block: Headers,
  last: boolean,
  maxBytes: number,
): Http2RequestHead | undefined {
  const section = readSection(block, REQUEST_PSEUDO_FIELDS, maxBytes);
  if (section === undefined) return undefined;
  const { pseudo, fields, excess } = section;
  const method = pseudo[0] ?? '';
  const target = pseudo[3] ?? '';
  const refusal = excess ?? (method === 'CONNECT' ? PROBLEMS.connectMethod : undefined);
  if (refusal === undefined && !isRequestLine(method, pseudo[1] ?? '', target)) return undefined;

  const head: Http2RequestHead = {
    version: '2',
    method,
    target,
    authority: pseudo[2] ?? fields.host ?? '',
    headers: fields.headers,
    hopFields: fields,
    bodyLength: 0,
    acceptsTrailers: fields.te !== undefined,
    expectsContinue: false,
    websocket: false,
    declaredLength: fields.declaredLength(),
    refusal,
  };
  if (refusal !== undefined) return head;
  try {
    if (target.includes('#')) throw new ProblemError('The path must not have a fragment.');
    checkedAuthority(head.authority);
    if (fields.host !== undefined && fields.host.toLowerCase() !== head.authority.toLowerCase())
      throw new ProblemError('Host and :authority differ.');
    if (!last) head.bodyLength = onwardLength(fields);
    head.expectsContinue = fields.expectsContinue() && head.bodyLength !== 0;
  } catch (error) {
    if (!(error instanceof ProblemError)) throw error;
    head.refusal = error.problem;
  }
  return head;
}

function isRequestLine(method: string, scheme: string, target: string): boolean {
  if (!WHOLE_TOKEN.test(method) || !SCHEME.test(scheme)) return false;
  return PATH.test(target) || (target === '*' && method === 'OPTIONS');
}
