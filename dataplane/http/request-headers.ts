import { UNKNOWN_LENGTH } from './request-body.ts';
import type { RequestHead } from './exchange-types.ts';
import { headerMap, type Headers, joinedHeader } from './headers.ts';

/** A request that is only supposed, such as the one that a preflight announces, has just `headers`. */
export type HeaderSource = Readonly<Pick<RequestHead, 'headers'> & Partial<RequestHead>>;

type HeaderRead = (request: HeaderSource) => string | undefined;

/** The fields that a transport keeps out of `headers`, as a rule is to see them. */
const TAKEN_OUT = new Map<string, HeaderRead>([
  ['host', ({ authority }) => authority || undefined],
  ['content-length', contentLength],
  // HTTP/2 has no such field, but one rule must do for both versions.
  ['transfer-encoding', (request) => (hidesLength(request) ? 'chunked' : undefined)],
  ['connection', ({ hopFields }) => hopFields?.connection],
  ['keep-alive', ({ hopFields }) => hopFields?.keepAlive],
  ['te', ({ hopFields }) => hopFields?.te],
  ['upgrade', ({ hopFields }) => hopFields?.upgrade],
]);

function contentLength({ bodyLength = 0, hopFields }: HeaderSource): string | undefined {
  if (bodyLength > 0) return String(bodyLength);
  const stated = hopFields?.contentLength;
  return stated === undefined ? undefined : String(bodyLength === 0 ? 0 : Number(stated));
}

/** The request has a body, and does not say how long it is. */
function hidesLength({ bodyLength, hopFields }: HeaderSource): boolean {
  return bodyLength === UNKNOWN_LENGTH && hopFields?.contentLength === undefined;
}

/** Reads one header for a rule, be it one that the transport has taken out. */
export function headerReader(name: string): HeaderRead {
  return TAKEN_OUT.get(name) ?? (({ headers }) => joinedHeader(headers, name));
}

/** `headerReader` for every name. */
export function requestHeaders(request: HeaderSource): Map<string, string> {
  return headerMap(allHeaders(request));
}

/** A copy of `headers`, with what was taken out put back. It is not for sending on. */
export function allHeaders(request: HeaderSource): Headers {
  const headers = request.headers.slice();
  for (const [name, read] of TAKEN_OUT) {
    const value = read(request);
    if (value !== undefined) headers.push(name, value);
  }
  return headers;
}
