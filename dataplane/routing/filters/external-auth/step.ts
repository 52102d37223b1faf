import type { ExternalAuthFilter } from '../../../../common/config/routes.ts';
import { ASKS_AUTHORIZER, AUTHORIZER_CALL } from '../../../http/authorizer.ts';
import type { Exchange } from '../../../http/exchange.ts';
import type { Step } from '../../../http/feature.ts';
import { removeHeadersWhere } from '../../../http/headers.ts';
import { problem, PROBLEMS } from '../../../http/problems.ts';
import { fetchWhole } from '../../../http/subrequest.ts';
import { NO_BYTES } from '../../../memory/bounded-buffer.ts';
import type { Backend } from '../../../upstream/backend.ts';
import { forward } from '../../../upstream/forward.ts';
import { http } from './http.ts';
import type { Decision, Protocol } from './protocol.ts';

const TIMEOUT_MS = 10_000;
const MAX_REPLY_BYTES = 1024 * 1024;
/** Asking changes nothing, so a question that found no endpoint may go to another. */
const RETRY = { attempts: 1, codes: [], backoffMs: 0 };

const UNAVAILABLE = problem(503, 'authorizer_unavailable', 'The authorizer gave no decision.');
const FORBIDDEN = problem(403, 'forbidden', 'The authorizer does not allow this request.');
const UNAUTHENTICATED = problem(401, 'unauthenticated', 'The authorizer does not know the caller.');

let grpc: Promise<Protocol> | undefined;

async function decide(
  exchange: Exchange,
  filter: ExternalAuthFilter,
  backend: Backend,
  body: Buffer,
): Promise<Decision> {
  const http2 = filter.protocol === 'GRPC';
  const protocol = http2 ? await (grpc ??= import('./grpc.ts').then((module) => module.grpc)) : http;
  // As a copy it goes to no fallback backend, whose 200 would be taken for a yes.
  const options = { http2, requestTimeoutMs: TIMEOUT_MS, backendTimeoutMs: 0, retry: RETRY, isCopy: true };
  const reply = await fetchWhole(exchange, protocol.ask(exchange, filter, body), MAX_REPLY_BYTES, (call) => {
    AUTHORIZER_CALL.set(call, filter.protocol);
    forward(call, backend, options);
  });
  if ('broken' in reply) throw new Error(reply.broken);
  if (reply.failure !== undefined) throw new Error(reply.failure);
  return protocol.read(reply, filter);
}

function deny(exchange: Exchange, { status, headers, body }: Extract<Decision, { status: number }>): void {
  const refusal = status === 401 ? UNAUTHENTICATED : FORBIDDEN;
  // A client would take a 2xx for success, and a gRPC client cannot read a page.
  if (status < 300 || exchange.isGrpc) {
    removeHeadersWhere(headers, (name) => name !== 'www-authenticate');
    return exchange.refuse({ ...refusal, headers });
  }
  exchange.failure = refusal.code;
  exchange.respond(status, headers, body);
}

/** A rule runs this ahead of its policies, since a cache must know before the filter's turn comes. */
export function announceAuthorizer(exchange: Exchange): boolean {
  ASKS_AUTHORIZER.set(exchange, true);
  return true;
}

/** Lets a request go on only if the authorizer says so. */
export function externalAuthStep(
  filter: ExternalAuthFilter,
  backendOf: (id: string) => Backend | undefined,
): Step {
  return async (exchange) => {
    announceAuthorizer(exchange);
    const authorizer = filter.backend === undefined ? undefined : backendOf(filter.backend);
    if (authorizer === undefined) {
      exchange.refuse(PROBLEMS.brokenBackend);
      return false;
    }
    const body = filter.maxBodyBytes ? await exchange.bufferBody(filter.maxBodyBytes) : NO_BYTES;
    if (body === undefined) return false;
    const decision = await decide(exchange, filter, authorizer, body).catch((error: Error) => {
      exchange.failureDetail = `authorizer ${authorizer.id}: ${error.message}`;
      exchange.refuse(UNAVAILABLE);
    });
    if (!decision || exchange.finished) return false;
    if ('status' in decision) {
      deny(exchange, decision);
      return false;
    }
    // The log tells of the request's own backend.
    exchange.backend = exchange.endpoint = undefined;
    exchange.attempts = 0;
    decision.allow(exchange);
    return true;
  };
}
