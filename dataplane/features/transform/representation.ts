import { type MediaType, parseMediaType } from '../../http/bodies/media-type.ts';
import type { Exchange } from '../../http/exchange.ts';
import {
  DIGEST_FIELDS,
  type Headers,
  joinedHeader,
  removeHeadersWhere,
  setHeader,
} from '../../http/headers.ts';
import { isMethodOverride } from '../../http/methods.ts';

const READ_CONDITIONS = ['if-none-match', 'if-modified-since', 'if-match', 'if-unmodified-since'];
/** Each of these tells something of the original bytes, and a hash of them lets a short secret be guessed. */
const OF_ORIGINAL_BYTES = [
  ...DIGEST_FIELDS,
  'content-encoding',
  'content-range',
  'accept-ranges',
  'etag',
  'last-modified',
  'signature',
  'signature-input',
  'trailer',
];

export function removeHeaders(headers: Headers, names: readonly string[]): void {
  removeHeadersWhere(headers, (name) => names.includes(name));
}

export function removeDigests(headers: Headers): void {
  removeHeaders(headers, DIGEST_FIELDS);
}

export function contentTypeOf(headers: Headers): MediaType | undefined {
  return parseMediaType(joinedHeader(headers, 'content-type') ?? '');
}

/** The request's headers, made to ask for the whole reply. Conditions on a write stay, as they guard it. */
export function askForWhole({ method, headers: original }: Exchange): Headers {
  const headers = original.slice();
  removeHeaders(headers, ['range', 'if-range', 'request-range']);
  if (method === 'GET' || method === 'HEAD') removeHeaders(headers, READ_CONDITIONS);
  setHeader(headers, 'accept-encoding', 'identity');
  return headers;
}

/** The headers of a request whose body is replaced by one of `contentType`. */
export function translatedRequest(exchange: Exchange, contentType: string, accept: string): Headers {
  const headers = askForWhole(exchange);
  removeHeaders(headers, [...DIGEST_FIELDS, 'content-encoding', 'trailer']);
  // The policy has chosen the operation, and a caller may not choose another.
  removeHeadersWhere(headers, isMethodOverride);
  setHeader(headers, 'content-type', contentType);
  setHeader(headers, 'accept', accept);
  return headers;
}

/** Edits, and gives back, the headers of a reply whose body is no longer the backend's. */
export function rewrittenReply(headers: Headers, contentType?: string): Headers {
  removeHeadersWhere(
    headers,
    (name) =>
      OF_ORIGINAL_BYTES.includes(name) || name.startsWith('x-amz-checksum-') || name === 'x-goog-hash',
  );
  if (contentType !== undefined) setHeader(headers, 'content-type', contentType);
  return headers;
}

/** What a backend's failure still tells the client once it has become a problem reply. */
export function failureHeaders(headers: Headers): Headers {
  const kept = headers.slice();
  removeHeadersWhere(kept, (name) => name !== 'www-authenticate' && name !== 'retry-after');
  return kept;
}
