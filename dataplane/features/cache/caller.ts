import { digest } from '../../../common/digest.ts';
import { ASKS_AUTHORIZER } from '../../http/authorizer.ts';
import type { Exchange, Identity } from '../../http/exchange.ts';
import { dashed, type Headers, joinedHeader } from '../../http/headers.ts';
import { CALLER_CHECKS, type CallerCheck } from '../../http/request-facts.ts';

/** What makes a request someone's own, noted before any credential is stripped. */
export interface Caller {
  credentials: Headers;
  /** Whom the gateway found it to be. Empty if nobody, undefined if somebody that it cannot name. */
  verified: string | undefined;
  /** Cookies are all that it has, and they may be no session at all. */
  cookiesOnly: boolean;
}

/** Fields by which a backend may recognise a caller with no AuthPolicy involved. */
const CREDENTIALS = new Set([
  'authorization',
  'proxy-authorization',
  'cookie',
  'x-api-key',
  'api-key',
  'apikey',
  'x-auth-token',
  'x-access-token',
  'client-cert',
  'x-forwarded-client-cert',
]);

/** These differ between two tokens of one caller. Any other claim may change what the caller is shown. */
const PER_TOKEN_CLAIMS = new Set(['exp', 'iat', 'nbf', 'jti', 'nonce', 'at_hash', 'auth_time', 'uti']);
const NO_CHECKS: readonly CallerCheck[] = [];
const identityNames = new WeakMap<Identity, string>();

function nameOf(identity: Identity): string {
  let name = identityNames.get(identity);
  if (name === undefined) {
    const { method, subject, scopes, tier, claims, consumer, attributes, key } = identity;
    const lasting = Object.entries(claims).filter(([claim]) => !PER_TOKEN_CLAIMS.has(claim));
    name = digest(JSON.stringify([method, subject, scopes, tier, lasting, consumer, attributes, key]));
    identityNames.set(identity, name);
  }
  return name;
}

function verifiedAs(exchange: Exchange): string | undefined {
  // Whom that finds the caller to be is not known yet, whoever else has named them.
  if (ASKS_AUTHORIZER.get(exchange)) return undefined;
  const { connection, identity: caller } = exchange;
  let names = connection.tls?.clientCertificate?.fingerprint256 ?? '';
  let grants = '';
  let delegated = false;
  let callerNamed = caller === undefined || caller.anonymous;
  for (const { applies, identity, granted, policy } of CALLER_CHECKS.get(exchange) ?? NO_CHECKS) {
    if (!applies) continue;
    delegated ||= policy.delegates;
    if (granted?.length) grants += JSON.stringify(granted);
    if (identity === undefined || identity.anonymous) continue;
    if (identity.subject === '') return undefined;
    names += nameOf(identity);
    callerNamed ||= identity === caller;
  }
  // An identity counts whoever set it, and not only an AuthPolicy can.
  if (caller !== undefined && !callerNamed) {
    if (caller.subject === '') return undefined;
    names += nameOf(caller);
  }
  // An outside authorizer may have recognised the caller by anything in the request.
  return delegated && names === '' ? undefined : names + grants;
}

/** Undefined for a request that anyone could have sent. */
export function callerOf(exchange: Exchange): Caller | undefined {
  const { headers } = exchange;
  let credentials: Headers | undefined;
  let cookiesOnly = true;
  for (let i = 0; i < headers.length; i += 2) {
    if (!CREDENTIALS.has(dashed(headers[i]!))) continue;
    (credentials ??= []).push(headers[i]!, headers[i + 1]!);
    cookiesOnly &&= headers[i] === 'cookie';
  }
  const verified = verifiedAs(exchange);
  if (credentials === undefined && verified === '') return undefined;
  return { credentials: credentials ?? [], verified, cookiesOnly: cookiesOnly && verified === '' };
}

/**
 * Names the caller's own part of the cache. A credential that still goes `upstream` counts even beside a
 * verified identity: an API key may name the app, and a token for the backend its user.
 */
export function partitionOf({ credentials, verified }: Caller, upstream: Headers): string | undefined {
  if (verified === undefined) return undefined;
  let text = verified;
  for (let i = 0; i < credentials.length; i += 2) {
    const name = credentials[i]!;
    const value = credentials[i + 1]!;
    const forwarded = joinedHeader(upstream, name) ?? '';
    if (verified === '' || forwarded.includes(value)) text += `\n${name}:${value}`;
    else if (name === 'cookie') text += `\n${name}:${forwarded}`;
  }
  return text === verified ? text : digest(text);
}
