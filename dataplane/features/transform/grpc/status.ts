import { firstHeader, type Headers } from '../../../http/headers.ts';
import type { Subrequest } from '../../../http/subrequest.ts';
import { backendFailure, unreadableReply } from '../problems.ts';
import { failureHeaders } from '../representation.ts';
import type { ProblemError } from '../../../http/problems.ts';

/** By gRPC status, with the HTTP statuses of google/rpc/code.proto. */
const FAILURES = new Map<string, [code: string, status: number]>([
  ['1', ['cancelled', 499]],
  ['3', ['invalid_argument', 400]],
  ['4', ['deadline_exceeded', 504]],
  ['5', ['not_found', 404]],
  ['6', ['already_exists', 409]],
  ['7', ['permission_denied', 403]],
  ['8', ['resource_exhausted', 429]],
  ['9', ['failed_precondition', 400]],
  ['10', ['aborted', 409]],
  ['11', ['out_of_range', 400]],
  ['12', ['unimplemented', 501]],
  ['13', ['internal', 500]],
  ['14', ['unavailable', 503]],
  ['15', ['data_loss', 500]],
  ['16', ['unauthenticated', 401]],
]);

function messageOf(fields: Headers): string {
  const text = firstHeader(fields, 'grpc-message') ?? '';
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}

/** `fields` are the call's trailers, or its head if it has no others. `undefined` is success. */
export function failureOf(source: Subrequest, fields: Headers): ProblemError | undefined {
  const grpcStatus = firstHeader(fields, 'grpc-status');
  if (grpcStatus === '0') return undefined;
  if (grpcStatus === undefined) return unreadableReply('has no gRPC status');
  const [name, status] = FAILURES.get(grpcStatus) ?? ['unknown', 500];
  const code = source.failure ?? `grpc_${name}`;
  // The gateway's own refusal has a more exact status than its gRPC form.
  const exact = source.failure !== undefined && source.status >= 400 ? source.status : status;
  return backendFailure(exact, code, messageOf(fields), failureHeaders(fields));
}
