import { BUFFERS_FULL } from '../../memory/budget.ts';
import { inflate } from '../../http/bodies/inflate.ts';
import { JsonError, type JsonValue, readJson } from '../../http/bodies/json.ts';
import { declaresUtf8, isJsonType } from '../../http/bodies/media-type.ts';
import { ProblemError, PROBLEMS } from '../../http/problems.ts';
import type { Exchange } from '../../http/exchange.ts';
import { type Headers, joinedHeader } from '../../http/headers.ts';
import { invalidRequest, refusal } from './problems.ts';
import { contentTypeOf } from './representation.ts';

export function declaresJson(headers: Headers): boolean {
  const type = contentTypeOf(headers);
  return type !== undefined && isJsonType(type.essence) && declaresUtf8(type);
}

export async function bufferRequest(exchange: Exchange, maxBytes: number): Promise<Buffer> {
  const bytes = await exchange.bufferBody(maxBytes);
  // The exchange is over, so this only stops the caller's work, and is never sent.
  if (bytes === undefined) throw new ProblemError(PROBLEMS.bodyTooLarge(maxBytes));
  return bytes;
}

/** The request's body, inflated and strictly read. `undefined` if it is empty. */
export async function readRequestJson(
  exchange: Exchange,
  maxBytes: number,
): Promise<{ text: string; value: JsonValue } | undefined> {
  const sent = await bufferRequest(exchange, maxBytes);
  if (sent.length === 0) return undefined;
  if (!declaresJson(exchange.headers)) {
    throw refusal(415, 'unsupported_media_type', 'The request body must be JSON in UTF-8.');
  }
  const bytes = await inflate(exchange, sent, joinedHeader(exchange.headers, 'content-encoding'), maxBytes);
  if (bytes === 'too_large') throw new ProblemError(PROBLEMS.bodyTooLarge(maxBytes));
  if (bytes === 'buffers_full') throw new ProblemError(BUFFERS_FULL);
  if (bytes === 'corrupt') throw invalidRequest('body', 'does not match its Content-Encoding');
  if (bytes === 'unsupported_encoding') {
    throw refusal(415, bytes, 'The Content-Encoding must be one of gzip, deflate, br and zstd.');
  }
  try {
    return { value: readJson(bytes), text: bytes.toString() };
  } catch (error) {
    if (!(error instanceof JsonError)) throw error;
    throw invalidRequest(['body', ...error.path].join('.').slice(0, 256), error.message);
  }
}
