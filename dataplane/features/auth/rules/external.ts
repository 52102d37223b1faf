import type { ExternalConfig } from '../../../../common/config/auth.ts';
import { withoutParameters } from '../../../http/query.ts';
import {
  dashed,
  firstHeader,
  type Headers,
  joinedHeader,
  removeHeadersWhere,
} from '../../../http/headers.ts';
import type { OutboundReply } from '../../../../common/ops/outbound.ts';
import { outageLog } from '../../../../common/ops/log.ts';
import { isHopField } from '../../../http/fields.ts';
import { ANSWERED, type AuthContext, type AuthRequest, type Check } from '../contract.ts';
import { isNavigation, originOf } from '../credentials.ts';
import { AUTHORIZER_UNAVAILABLE } from '../refusals.ts';
import { problem } from '../../../http/problems.ts';

const REDIRECTS = new Set([301, 302, 303, 307, 308]);
const RELAYED_HEADERS = ['location', 'set-cookie', 'www-authenticate'];
const FORBIDDEN = problem(403, 'forbidden', 'The authorizer does not allow this request.');
const UNAUTHENTICATED = problem(401, 'unauthenticated', 'The authorizer does not know the caller.');

function only(headers: Headers, names: readonly string[]): Headers {
  return headers.filter((_, index) => names.includes(headers[index - (index % 2)]!));
}

/** These describe the authorizer's own connection and body, even where a policy lists them. */
function removeHopFields(headers: Headers): void {
  const listed = (joinedHeader(headers, 'connection') ?? '')
    .split(',')
    .map((name) => name.trim().toLowerCase());
  removeHeadersWhere(headers, (name) => isHopField(dashed(name)) || listed.includes(name));
}

/** An authorizer and a login page log the URLs that they are told of. */
function shownTarget({ exchange, credentialParameters }: AuthRequest): string {
  return exchange.path + withoutParameters(exchange.search, credentialParameters);
}

function describeRequest(request: AuthRequest, shown: string[]): Headers {
  const { exchange, sent, credentialHeaders } = request;
  const uri = shownTarget(request);
  const headers = new Map([
    ['x-forwarded-method', exchange.method],
    ['x-forwarded-proto', exchange.scheme],
    ['x-forwarded-host', exchange.authority],
    ['x-forwarded-uri', uri],
    ['x-forwarded-for', exchange.clientAddress],
    ['x-original-method', exchange.method],
    ['x-original-url', originOf(exchange) + uri],
    ['x-request-id', exchange.requestId],
  ]);
  for (const name of shown) {
    // A client's copy of an identity header stays removed, unless that header also carries credentials.
    const isCredential = name === 'authorization' || credentialHeaders.has(name);
    const value = joinedHeader(isCredential ? sent : exchange.headers, name);
    if (value !== undefined && !headers.has(name)) headers.set(name, value);
  }
  return [...headers].flat();
}

function relayRefusal(request: AuthRequest, reply: OutboundReply, signInUri: string | undefined): void {
  const { exchange } = request;
  const headers = [...only(reply.headers, RELAYED_HEADERS), 'cache-control', 'no-store'];
  const refusal = reply.status === 403 ? FORBIDDEN : UNAUTHENTICATED;
  const contentType = firstHeader(reply.headers, 'content-type');
  if (reply.status === 401 && signInUri !== undefined && isNavigation(exchange)) {
    const signIn = new URL(signInUri);
    signIn.searchParams.set('rd', originOf(exchange) + shownTarget(request));
    exchange.failure = refusal.code;
    exchange.respond(302, [...only(headers, ['set-cookie', 'cache-control']), 'location', signIn.href]);
    return;
  }
  const isProblem = exchange.isGrpc || (reply.body.length === 0 && !REDIRECTS.has(reply.status));
  if (
    (isProblem ? refusal : reply).status === 401 &&
    firstHeader(headers, 'www-authenticate') === undefined
  ) {
    headers.push('www-authenticate', 'Bearer');
  }
  if (isProblem) return exchange.refuse({ ...refusal, headers });
  if (contentType !== undefined) headers.push('content-type', contentType);
  exchange.failure = refusal.code;
  exchange.respond(reply.status, headers, reply.body);
}

export async function createExternalCheck(
  config: ExternalConfig,
  { gateway, log }: AuthContext,
): Promise<Check> {
  const outbound = await gateway.outbound(config);
  const logOutage = outageLog(log, 'the external authorizer gave no decision');

  async function ask(request: AuthRequest): Promise<OutboundReply> {
    const headers = describeRequest(request, config.headersToAuthorizer);
    const reply = await outbound.call(config.uri, { headers, repeatable: true });
    removeHopFields(reply.headers);
    const { status } = reply;
    if (status < 300 || status === 401 || status === 403 || REDIRECTS.has(status)) return reply;
    throw new Error(`it answered ${status}`);
  }

  return async (request) => {
    const reply = await ask(request).catch(logOutage);
    if (reply === undefined) return AUTHORIZER_UNAVAILABLE;
    if (reply.status >= 300) {
      relayRefusal(request, reply, config.signInUri);
      return ANSWERED;
    }
    (request.granted ??= []).push(...only(reply.headers, config.headersToBackend));
    // The authorizer may have renewed the caller's session.
    const cookies = only(reply.headers, ['set-cookie']);
    if (cookies.length > 0) request.exchange.onResponse((headers) => headers.push(...cookies));
    return undefined;
  };
}
