import { performance } from 'node:perf_hooks';
import type { CachePolicyConfig } from '../../../common/config/cache.ts';
import { firstHeader, type Headers, joinedHeader } from '../../http/headers.ts';
import {
  type Directives,
  directivesOf,
  parseHttpDate,
  secondsAsMs,
  targetedDirectives,
} from './directives.ts';

/** The terms on which a reply may be reused. */
export interface Freshness {
  /** When its age was zero, on the clock of `performance.now()`. */
  bornAt: number;
  lifetimeMs: number;
  /** How long past its lifetime it may be served while it is revalidated, and while the backend fails. */
  whileRevalidatingMs: number;
  ifErrorMs: number;
  /** A client's directives cannot have it served stale. */
  strict: boolean;
  isPublic: boolean;
}

const CACHEABLE_BY_DEFAULT = new Set([200, 203, 204, 300, 301, 308, 404, 405, 410, 414]);
/** No other 4xx: those mostly answer something in the request that the key does not cover. */
const CACHEABLE_IF_STATED = new Set([302, 303, 307, 451, 500, 501, 502, 503, 504]);
const ENDLESS_TYPE = /^(text\/event-stream|multipart\/x-mixed-replace|application\/grpc)/i;
/** `Date` is cut to whole seconds, so this much apparent age proves nothing. */
const DATE_RESOLUTION_MS = 1000;

export function hasValidator(headers: Headers): boolean {
  return (firstHeader(headers, 'etag') ?? firstHeader(headers, 'last-modified')) !== undefined;
}

function statedLifetimeMs(
  directives: Directives,
  expires: string | undefined,
  date: number,
): number | undefined {
  const maxAge = secondsAsMs(directives.get('s-maxage') ?? directives.get('max-age'));
  if (maxAge !== undefined || expires === undefined) return maxAge;
  return Math.max(0, parseHttpDate(expires) - date) || 0;
}

function forbidsStoring(directives: Directives, headers: Headers): boolean {
  return (
    directives.has('no-store') ||
    directives.has('private') ||
    (firstHeader(headers, 'set-cookie') ?? firstHeader(headers, 'set-cookie2')) !== undefined ||
    joinedHeader(headers, 'vary')?.includes('*') === true ||
    ENDLESS_TYPE.test(firstHeader(headers, 'content-type') ?? '')
  );
}

/** RFC 9213 would let these be stored, but nobody who wrote them meant it. */
function isDoubtful(targeted: Directives | undefined, headers: Headers): boolean {
  if (targeted === undefined)
    return /no-store|private/i.test(joinedHeader(headers, 'cdn-cache-control') ?? '');
  const statesLifetime = targeted.has('max-age') || targeted.has('s-maxage');
  return !statesLifetime && forbidsStoring(directivesOf(headers), headers);
}

/** Undefined for a reply that may not be stored, or could never be reused. RFC 9111, sections 3 and 4.2. */
export function freshnessOf(
  status: number,
  headers: Headers,
  requestedAt: number,
  config: CachePolicyConfig,
): Freshness | undefined {
  const targeted = targetedDirectives(headers);
  const directives = targeted ?? directivesOf(headers);
  if (forbidsStoring(directives, headers) || isDoubtful(targeted, headers)) return undefined;
  const now = Date.now();
  const date = parseHttpDate(firstHeader(headers, 'date')) || now;
  const statedMs = statedLifetimeMs(directives, targeted ? undefined : firstHeader(headers, 'expires'), date);
  if (!CACHEABLE_BY_DEFAULT.has(status) && !(CACHEABLE_IF_STATED.has(status) && statedMs !== undefined))
    return undefined;

  const noCache = directives.has('no-cache');
  const neverStale = noCache || directives.has('must-revalidate') || directives.has('proxy-revalidate');
  // `s-maxage` implies `proxy-revalidate`, which only the same backend's own stale directives lift.
  const strict = neverStale || directives.has('s-maxage');
  const staleMs = (name: string, otherwise: number): number =>
    neverStale ? 0 : (secondsAsMs(directives.get(name)) ?? otherwise);
  const lifetimeMs = noCache ? 0 : (statedMs ?? config.defaultTtlMs);
  const whileRevalidatingMs = staleMs('stale-while-revalidate', 0);
  // A reply that says nothing about caching is not kept merely to stand in for errors.
  const optedIn = statedMs !== undefined || lifetimeMs > 0;
  const ifErrorMs = staleMs('stale-if-error', strict || !optedIn ? 0 : config.staleIfErrorMs);
  if (lifetimeMs + whileRevalidatingMs + ifErrorMs === 0 && !hasValidator(headers)) return undefined;

  const statedAgeMs = secondsAsMs(firstHeader(headers, 'age')?.split(',')[0]!.trim()) ?? 0;
  const apparentAgeMs = now - date - DATE_RESOLUTION_MS;
  const bornAt = Math.min(requestedAt - statedAgeMs, performance.now() - apparentAgeMs);
  return { bornAt, lifetimeMs, whileRevalidatingMs, ifErrorMs, strict, isPublic: directives.has('public') };
}

/** Negative once it is stale. */
export function remainingMs({ bornAt, lifetimeMs }: Freshness, now: number): number {
  return bornAt + lifetimeMs - now;
}

/** The client wants something newer, whatever the reply allows. */
export function isRefusedBy(asked: Directives, freshness: Freshness, now: number): boolean {
  if (asked.size === 0) return false;
  const maxAgeMs = secondsAsMs(asked.get('max-age')) ?? Infinity;
  const minFreshMs = secondsAsMs(asked.get('min-fresh')) ?? -Infinity;
  return (
    asked.has('no-cache') || now - freshness.bornAt >= maxAgeMs || remainingMs(freshness, now) < minFreshMs
  );
}

export function acceptsStale(asked: Directives, freshness: Freshness, now: number): boolean {
  const maxStale = asked.get('max-stale');
  if (maxStale === undefined || freshness.strict) return false;
  return maxStale === '' || -remainingMs(freshness, now) <= secondsAsMs(maxStale)!;
}

export function standsInForError(asked: Directives, freshness: Freshness, now: number): boolean {
  const askedMs = freshness.strict ? undefined : secondsAsMs(asked.get('stale-if-error'));
  if (askedMs === undefined && isRefusedBy(asked, freshness, now)) return false;
  return -remainingMs(freshness, now) < (askedMs ?? freshness.ifErrorMs);
}
