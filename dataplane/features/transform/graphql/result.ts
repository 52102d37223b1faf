import { JsonError, type JsonValue, readJson } from '../../../http/bodies/json.ts';
import type { ReplyHead } from '../call.ts';
import { memberOf } from '../json/source-text.ts';
import { backendFailure, notFound, unreadableReply } from '../problems.ts';
import { failureHeaders } from '../representation.ts';
import type { ProblemError } from '../../../http/problems.ts';

/** By `extensions.code`. GraphQL defines none, and these are the ones in common use. */
const STATUSES = new Map<JsonValue | undefined, number>([
  ['BAD_USER_INPUT', 400],
  ['UNAUTHENTICATED', 401],
  ['FORBIDDEN', 403],
  ['NOT_FOUND', 404],
]);
/** Any other status is about the gateway's own request, not about the caller's. */
const PASSED_ON = [401, 403, 429, 503];

function fieldOf(value: JsonValue | undefined, name: string): JsonValue | undefined {
  return value instanceof Map ? value.get(name) : undefined;
}

function failureOf({ status, headers }: ReplyHead, error: JsonValue | undefined): ProblemError {
  const given = fieldOf(error, 'message');
  const message = typeof given === 'string' ? given : '';
  const mapped =
    STATUSES.get(fieldOf(fieldOf(error, 'extensions'), 'code')) ??
    (message.startsWith('Variable "$') ? 400 : PASSED_ON.includes(status) ? status : 502);
  return backendFailure(mapped, 'graphql_error', message, failureHeaders(headers));
}

/** The text of `data`, or of one field of it. REST has no partial success, so any error fails the request. */
export function resultOf(head: ReplyHead, body: Buffer, resultField: string | undefined): string {
  let reply: JsonValue | undefined;
  try {
    reply = readJson(body);
  } catch (error) {
    if (!(error instanceof JsonError)) throw error;
  }
  const errors = fieldOf(reply, 'errors');
  const error = Array.isArray(errors) ? errors[0] : undefined;
  if (error !== undefined || head.status !== 200) throw failureOf(head, error);
  if (!(fieldOf(reply, 'data') instanceof Map)) throw unreadableReply('is not a GraphQL result');

  const data = memberOf(body.toString().trim(), 'data')!;
  const result = resultField === undefined ? data : memberOf(data, resultField);
  if (result === undefined || result === 'null') throw notFound();
  return result;
}
