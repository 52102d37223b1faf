import { BUFFERS_FULL, Reservation } from '../../memory/budget.ts';
import { checkJson, JsonError } from '../../http/bodies/json.ts';
import type { Exchange } from '../../http/exchange.ts';
import { firstHeader, type Headers } from '../../http/headers.ts';
import type { Handler } from '../../http/feature.ts';
import { fetchWhole, type SubrequestOptions } from '../../http/subrequest.ts';
import { Document } from './json.ts';

/** `status` and `code` are the client's answer when the call is required. `message` quotes no reply. */
export interface Failure {
  status: number;
  code: string;
  message: string;
}

export type Outcome = { status: number; headers: Headers } & (
  { body: Document; failure?: undefined } | { failure: Failure }
);

export function failed(failure: Failure, status = 0): Outcome {
  return { status, headers: [], failure };
}

export function badCall(message: string): Failure {
  return { status: 502, code: 'call_failed', message };
}

const NO_ROOM: Failure = {
  status: BUFFERS_FULL.status,
  code: BUFFERS_FULL.code,
  message: 'the gateway is holding too many bodies at once',
};

function readDocument(body: Buffer, headers: Headers): Document | undefined {
  if (body.length === 0) return new Document('null');
  if ((firstHeader(headers, 'content-encoding') ?? 'identity') !== 'identity') return undefined;
  try {
    // The text is spliced into the reply, so it must be exactly one value.
    checkJson(body);
    return new Document(body.toString().trim());
  } catch (error) {
    if (error instanceof JsonError) return undefined;
    throw error;
  }
}

export async function makeCall(
  parent: Exchange,
  request: SubrequestOptions & { body: Buffer },
  maxBytes: number,
  send: Handler,
): Promise<Outcome> {
  if (request.body.length > 0 && !new Reservation(parent).grow(request.body.length)) return failed(NO_ROOM);
  const reply = await fetchWhole(parent, request, maxBytes, send);
  const fault = 'broken' in reply ? reply.broken : reply.failure;
  if (fault === 'deadline_exceeded' || fault === 'backend_timeout') {
    return failed({ status: 504, code: 'call_timeout', message: 'it took longer than its timeout allows' });
  }
  if (fault === BUFFERS_FULL.code) return failed(NO_ROOM);
  if (fault === 'reply_too_large') return failed(badCall(`its reply is larger than ${maxBytes} bytes`));
  // A circuit breaker's fallback reply is the gateway's own, and is meant to be used.
  if ('broken' in reply || (fault !== undefined && reply.status >= 300)) {
    return failed(badCall(`it got no whole reply (${fault})`));
  }
  const { status, headers } = reply;
  if (status >= 300) return failed(badCall(`it answered ${status}`), status);
  const body = readDocument(reply.body, headers);
  return body ? { status, headers, body } : failed(badCall('its reply is not JSON'), status);
}
