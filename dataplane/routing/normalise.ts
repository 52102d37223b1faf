import { normalisePath } from '../../common/net/path.ts';
import type { Exchange, Problem } from '../http/exchange.ts';
import { firstHeader, removeHeader } from '../http/headers.ts';
import { isAcceptableRequestId, newRequestId } from '../http/request-id.ts';

const AUTHORITY = /^(?:((?:[\w~-]+\.)*[\w~-]+)\.?|(\[[\da-f:.]+\]))(?::\d{0,5})?$/i;
const MAX_AUTHORITY_LENGTH = 260;

const INVALID_HOST: Problem = {
  status: 400,
  code: 'invalid_host',
  detail: 'The Host is not a hostname or an address with an optional port.',
};
const INVALID_PATH: Problem = {
  status: 400,
  code: 'invalid_path',
  detail: 'The path is malformed, or hides a dot segment behind an escape.',
};

// Consecutive requests mostly name one host, and comparing is cheaper than parsing.
let lastAuthority = '';
let lastHost: string | undefined = '';

/** Empty for HTTP/1.0, which need not name a host. */
export function hostOf(authority: string): string | undefined {
  if (authority === lastAuthority) return lastHost;
  if (authority.length > MAX_AUTHORITY_LENGTH) return undefined;
  const parts = AUTHORITY.exec(authority);
  lastAuthority = authority;
  lastHost = authority === '' ? '' : (parts?.[1] ?? parts?.[2])?.toLowerCase();
  return lastHost;
}

export function assignRequestId(exchange: Exchange): void {
  const offered = firstHeader(exchange.headers, 'x-request-id');
  if (offered !== undefined) removeHeader(exchange.headers, 'x-request-id');
  exchange.requestId = offered !== undefined && isAcceptableRequestId(offered) ? offered : newRequestId();
  exchange.headers.push('x-request-id', exchange.requestId);
}

/** Sets the host, path and query that every later phase sees, or says why it cannot. */
export function normaliseTarget(exchange: Exchange): Problem | undefined {
  const host = hostOf(exchange.authority);
  if (host === undefined) return INVALID_HOST;
  exchange.host = host;
  const { target } = exchange;
  const queryStart = target.indexOf('?');
  const path = normalisePath(queryStart < 0 ? target : target.slice(0, queryStart));
  if (path === undefined) return INVALID_PATH;
  exchange.path = path;
  if (queryStart >= 0) exchange.search = target.slice(queryStart);
  return exchange.search.includes('#') ? INVALID_PATH : undefined;
}
