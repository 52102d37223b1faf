import { performance } from 'node:perf_hooks';
import type { Exchange, Problem } from '../../http/exchange.ts';
import { firstHeader } from '../../http/headers.ts';
import { rootOf } from '../../http/subrequest.ts';
import { requestDirectives } from './directives.ts';
import type { Entry } from './entry.ts';
import { Fetch, wantsWhole } from './fetch.ts';
import type { Flight, FlightResult } from './flights.ts';
import { acceptsStale, isRefusedBy, remainingMs } from './freshness.ts';
import { Lookup, type Requester, type Scope } from './lookup.ts';
import { count } from './meters.ts';
import { cacheStatus } from './serve.ts';

/** The first reply may turn out to be another variant, or another caller's own. */
const MAX_WAITS = 2;

const NOT_CACHED: Problem = {
  status: 504,
  code: 'not_cached',
  detail: 'The request says only-if-cached, and the cache has no reply for it.',
};

/** Answers a request from the cache if it can, and otherwise sees to its fetch. */
export function handle(scope: Scope, exchange: Exchange, requester: Requester): void {
  const { method, headers } = exchange;
  if (method !== 'GET' && method !== 'HEAD') return bypass(scope, exchange, 'method');
  // A body is not in the key, and only the backend can judge these two conditions.
  const conditional =
    (firstHeader(headers, 'if-match') ?? firstHeader(headers, 'if-unmodified-since')) !== undefined;
  if (exchange.hasBody || exchange.websocket || conditional) return bypass(scope, exchange, 'bypass');
  const asked = requestDirectives(headers);
  if (asked.has('no-store') && !asked.has('only-if-cached')) return bypass(scope, exchange, 'request');
  decide(new Lookup(scope, exchange, asked, requester), 0, '');
}

function bypass(scope: Scope, exchange: Exchange, reason: string): void {
  count(scope, exchange, 'bypass');
  exchange.onResponse((headers) => headers.push('cache-status', cacheStatus(`fwd=${reason}`)));
  scope.next(exchange);
}

/** `waitedAs` is the reason for which the request has already waited for another's fetch. */
function decide(lookup: Lookup, waits: number, waitedAs: string): void {
  const entry = lookup.find();
  if (entry === undefined) return miss(lookup, undefined, lookup.missReason(), waits);
  const { asked } = lookup;
  const { freshness } = entry.head;
  const now = performance.now();
  const leftMs = remainingMs(freshness, now);
  if (isRefusedBy(asked, freshness, now)) return miss(lookup, entry, leftMs > 0 ? 'request' : 'stale', waits);
  if (leftMs > 0) {
    if (waits === 0) return lookup.answer(entry, 'hit', 'hit', now);
    return lookup.answer(entry, 'collapsed', `fwd=${waitedAs}; collapsed`, now);
  }
  if (-leftMs < freshness.whileRevalidatingMs) {
    lookup.answer(entry, 'stale', 'hit; detail=stale-while-revalidate', now);
    return revalidateBehind(lookup, entry);
  }
  if (acceptsStale(asked, freshness, now)) return lookup.answer(entry, 'stale', 'hit', now);
  miss(lookup, entry, 'stale', waits);
}

function revalidateBehind(lookup: Lookup, stored: Entry): void {
  const { flights, store } = lookup.scope;
  const flightKeys = lookup.flightKeys();
  const key = flightKeys[lookup.isOwn(stored.head) ? 1 : 0]!;
  if (flights.get(key) !== undefined || lookup.asked.has('only-if-cached')) return;
  const flight = flights.open(key, store.clock);
  if (flight) new Fetch(lookup, { reason: 'stale', stored, flight, flightKeys, background: true }).start();
}

function miss(lookup: Lookup, stored: Entry | undefined, reason: string, waits: number): void {
  const { exchange, asked } = lookup;
  const { flights, store } = lookup.scope;
  if (asked.has('only-if-cached')) {
    count(lookup.scope, exchange, 'miss');
    rootOf(exchange).policy = lookup.scope.policy;
    return exchange.refuse({
      ...NOT_CACHED,
      headers: ['cache-status', cacheStatus('detail=only-if-cached')],
    });
  }
  const flightKeys = lookup.flightKeys();
  const insists = asked.has('no-cache') || asked.get('max-age') === '0';
  const key =
    waits < MAX_WAITS && !insists ? flightKeys.find((each) => !flights.isUnshared(each)) : undefined;
  let flight: Flight | undefined;
  if (key !== undefined) {
    const open = flights.get(key);
    if (open && !store.invalidatedSince(open.clock, lookup.labels)) return wait(lookup, open, reason, waits);
    if (wantsWhole(exchange)) flight = flights.open(key, store.clock);
  }
  new Fetch(lookup, { reason, stored, flight, flightKeys, background: false }).start();
}

function wait(lookup: Lookup, { waiters }: Flight, reason: string, waits: number): void {
  const { exchange } = lookup;
  function resume({ failed }: FlightResult): void {
    try {
      if (failed === undefined) decide(lookup, waits + 1, reason);
      else if (!lookup.answerInPlaceOf(failed)) decide(lookup, MAX_WAITS, reason);
    } catch (error) {
      exchange.fail(error);
    }
  }
  waiters.add(resume);
  exchange.onFinish(() => waiters.delete(resume));
}
