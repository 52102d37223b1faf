import type { Headers } from '../../http/headers.ts';
import { Refusal } from '../../http/refusal.ts';

export function refusal(status: number, code: string, detail: string): Refusal {
  return new Refusal({ status, code, detail });
}

export function invalidRequest(field: string, message: string): Refusal {
  const detail = 'The request is not valid.';
  return new Refusal({ status: 400, code: 'invalid_request', detail, errors: [{ field, message }] });
}

export function notFound(): Refusal {
  return refusal(404, 'not_found', 'There is nothing at this path.');
}

/** `reason` must quote nothing of the reply, which may hold what a mask would have hidden. */
export function unreadableReply(reason: string): Refusal {
  return refusal(502, 'unreadable_reply', `The backend's reply ${reason}.`);
}

export function expressionFailed(): Refusal {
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
): Refusal {
  const detail = message.slice(0, MAX_DETAIL_LENGTH).toWellFormed() || 'The backend reported an error.';
  return new Refusal({ status, code, detail }, headers);
}
