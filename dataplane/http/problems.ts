import { nodeHttp } from '../../common/net/node-http.ts';
import type { Headers } from './headers.ts';

/** An answer that the gateway gives itself, as RFC 9457 JSON or as a gRPC status. */
export interface Problem {
  status: number;
  /** Stable, in snake_case. */
  code: string;
  detail: string;
  errors?: { field: string; message: string }[];
  /** Sent with it, such as `Retry-After`. */
  headers?: Headers;
  /** Parameters for a Bearer challenge (RFC 6750), where the route takes such tokens. */
  bearerError?: string;
}

export function problem(status: number, code: string, detail: string): Problem {
  return { status, code, detail };
}

/** What the HTTP transports and the forwarding loop answer. No detail names a backend. */
export const PROBLEMS = {
  malformed: (detail: string): Problem => problem(400, 'malformed_request', detail),
  requestTimeout: problem(408, 'request_timeout', 'The request did not arrive in time.'),
  bodyTooLarge: (limit: number): Problem =>
    problem(413, 'body_too_large', `The request body is larger than ${limit} bytes.`),
  targetTooLong: (limit: number): Problem =>
    problem(414, 'target_too_long', `The request line is longer than ${limit} bytes.`),
  unknownExpectation: problem(417, 'unknown_expectation', 'Only "Expect: 100-continue" is supported.'),
  headTooLarge: (limit: number, unit: 'bytes' | 'fields'): Problem =>
    problem(431, 'head_too_large', `The request head has more than ${limit} ${unit}.`),
  internal: problem(500, 'internal_error', 'The gateway could not process the request.'),
  brokenBackend: problem(500, 'invalid_backend', "The route's backend is not configured correctly."),
  connectMethod: problem(501, 'not_implemented', 'CONNECT is not supported.'),
  transferCoding: problem(501, 'not_implemented', 'The only supported transfer coding is chunked.'),
  unreachable: problem(502, 'backend_unreachable', 'No connection to the backend could be made.'),
  reset: problem(502, 'backend_reset', 'The backend broke off before its reply was complete.'),
  badReply: problem(502, 'bad_backend_reply', "The backend's reply is malformed or too large."),
  noEndpoint: problem(503, 'no_endpoint', 'The backend has no ready endpoint.'),
  deadline: problem(504, 'deadline_exceeded', 'The request took longer than its timeout allows.'),
  backendTimeout: problem(504, 'backend_timeout', 'The backend took longer than its timeout allows.'),
  streamIdle: problem(504, 'stream_idle', 'No data moved for too long.'),
  httpVersion: problem(505, 'unsupported_version', 'This HTTP version is not supported.'),
};

/** Thrown by a parser, a step or a layer to refuse its request. Text alone means a malformed message. */
export class ProblemError extends Error {
  readonly problem: Problem;

  constructor(cause: Problem | string) {
    const found = typeof cause === 'string' ? PROBLEMS.malformed(cause) : cause;
    super(found.detail);
    this.problem = found;
  }
}

export function problemJson({ status, code, detail, errors }: Problem, requestId: string): string {
  return JSON.stringify({
    status,
    title: nodeHttp.STATUS_CODES[status] ?? 'Error',
    detail,
    code,
    requestId,
    errors,
  });
}

const GRPC_UNKNOWN = 2;
const GRPC_UNAVAILABLE = 14;
const GRPC_STATUSES: Readonly<Record<number, number>> = {
  400: 3, // INVALID_ARGUMENT
  401: 16, // UNAUTHENTICATED
  403: 7, // PERMISSION_DENIED
  404: 12, // UNIMPLEMENTED
  408: 4, // DEADLINE_EXCEEDED
  413: 8, // RESOURCE_EXHAUSTED
  421: GRPC_UNAVAILABLE,
  429: 8,
  431: 8,
  501: 12,
  504: 4,
};

export function grpcStatusFields({ status, detail }: Problem): Headers {
  const grpcStatus = GRPC_STATUSES[status] ?? (status >= 500 ? GRPC_UNAVAILABLE : GRPC_UNKNOWN);
  const message = detail.toWellFormed().replace(/[^ -$&-~]+/g, encodeURIComponent);
  return ['grpc-status', String(grpcStatus), 'grpc-message', message];
}

export function methodNotAllowed(allowed: Iterable<string>): ProblemError {
  const refusal = problem(405, 'method_not_allowed', 'This path does not take this method.');
  return new ProblemError({ ...refusal, headers: ['allow', [...allowed].join(', ')] });
}

/** What a WebSocket carries is neither checked nor edited. */
export const UPGRADE_REFUSED: Problem = {
  status: 400,
  code: 'upgrade_refused',
  detail: 'This route does not take upgrades.',
  errors: [{ field: 'header.upgrade', message: 'is not allowed' }],
};
