import type { Headers } from '../../http/headers.ts';
import { ProblemError } from '../../http/problems.ts';

export function refusal(status: number, code: string, detail: string): ProblemError {
  return new ProblemError({ status, code, detail });
}

export function invalidRequest(field: string, message: string): ProblemError {
  const detail = 'The request is not valid.';
  return new ProblemError({ status: 400, code: 'invalid_request', detail, errors: [{ field, message }] });
}

export function notFound(): ProblemError {
  return refusal(404, 'not_found', 'There is nothing at this path.');
}

/** `reason` must quote nothing of the reply, which may hold what a mask would have hidden. */
export function unreadableReply(reason: string): ProblemError {
  return refusal(502, 'unreadable_reply', `The backend's reply ${reason}.`);
}

export function expressionFailed(): ProblemError {
  return refusal(
    500,
    'expression_failed',
    "An expression in the route's policy has no value for this request.",
  );
}

const MAX_DETAIL_LENGTH = 1024;

/** A failure that the backend reported in its own protocol. */
export function backendFailure(
  status: number,
  code: string,
  message: string,
  headers: Headers = [],
): ProblemError {
  const detail = message.slice(0, MAX_DETAIL_LENGTH).toWellFormed() || 'The backend reported an error.';
  return new ProblemError({ status, code, detail, headers });
}
