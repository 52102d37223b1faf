import { performance } from 'node:perf_hooks';
import type { CachePolicyConfig } from '../../../common/config/cache.ts';
import { digest } from '../../../common/digest.ts';
import { VARIANT } from '../../http/destination.ts';
import type { Exchange } from '../../http/exchange.ts';
import { type Headers, joinedHeader } from '../../http/headers.ts';
import { rootOf } from '../../http/subrequest.ts';
import { isKnownByConnection } from '../../http/connection-auth.ts';
import type { Handler } from '../../http/feature.ts';
import { type Caller, partitionOf } from './caller.ts';
import type { Directives } from './directives.ts';
import type { Entry, EntryHead } from './entry.ts';
import type { Flights } from './flights.ts';
import { freshnessOf, remainingMs, standsInForError } from './freshness.ts';
import { requestLabels, tagLabels, urlKey, varyNames } from './keys.ts';
import { count, type Result, type Results } from './meters.ts';
import { cacheStatus, serve } from './serve.ts';
import type { Store } from './store.ts';

const MAX_TAGS = 64;

/** The cache in front of one backend of one rule. */
export interface Scope {
  /** New each time that the rule is built, so that no entry outlives the config that made it. */
  id: number;
  policy: string;
  config: CachePolicyConfig;
  results: Results;
  store: Store;
  flights: Flights;
  next: Handler;
  /** Answers a request whose handling threw outside its own call stack. */
}

/** What the policy's step saw before credentials were stripped and filters ran. */
export interface Requester {
  caller: Caller | undefined;
  /** The values of `varyBy`. */
  varied: string;
}

/** Somebody whom only the backend can name, and who so has no part of the cache to itself. */
function unnamed(caller: Caller | undefined): Caller {
  return { credentials: caller?.credentials ?? [], verified: undefined, cookiesOnly: false };
}

/** One request's view of the cache: what it may be shown, and where its reply may go. */
export class Lookup {
  readonly scope: Scope;
  readonly exchange: Exchange;
  readonly asked: Directives;
  readonly #caller: Caller | undefined;
  readonly #sharedKey: string;
  readonly #ownKey: string | undefined = undefined;
  #labels: string[] | undefined = undefined;

  constructor(scope: Scope, exchange: Exchange, asked: Directives, { caller, varied }: Requester) {
    this.scope = scope;
    this.exchange = exchange;
    this.asked = asked;
    this.#caller = isKnownByConnection(exchange) ? unnamed(caller) : caller;
    this.#sharedKey = `${scope.id}\n${VARIANT.get(exchange) ?? ''}\n${varied}\n${urlKey(rootOf(exchange), exchange)}`;
    if (this.#caller !== undefined && (this.#caller.cookiesOnly || scope.config.varyBy.length > 0)) {
      const partition = partitionOf(this.#caller, exchange.headers);
      if (partition !== undefined) this.#ownKey = `@${partition}\n${this.#sharedKey}`;
    }
  }

  get labels(): string[] {
    return (this.#labels ??= requestLabels(rootOf(this.exchange)));
  }

  /** A caller with credentials may be due more than a stranger got, so it sees only its own and what is public. */
  find(): Entry | undefined {
    const shared = this.#select(this.#sharedKey);
    if (this.#caller === undefined) return shared;
    const own = this.#ownKey === undefined ? undefined : this.#select(this.#ownKey);
    if (!shared?.head.freshness.isPublic) return own;
    return own !== undefined && own.head.requestedAt > shared.head.requestedAt ? own : shared;
  }

  missReason(): string {
    const varies = this.scope.store.bucket(this.#ownKey ?? this.#sharedKey)?.vary.length;
    return varies ? 'vary-miss' : 'uri-miss';
  }

  /** Requests that may share one fetch have the same flight key. The first is for the widest such group. */
  flightKeys(): string[] {
    const group = this.#caller === undefined ? 'anonymous' : 'public';
    return (this.#ownKey === undefined ? [this.#sharedKey] : [this.#sharedKey, this.#ownKey]).map((key) =>
      digest(`${group}\n${key}\n${this.#variant(this.scope.store.bucket(key)?.vary ?? [])}`),
    );
  }

  /** Undefined if this reply to this request may not be stored. */
  admit(status: number, headers: Headers, requestedAt: number): EntryHead | undefined {
    const freshness = freshnessOf(status, headers, requestedAt, this.scope.config);
    if (freshness === undefined) return undefined;
    // Asked again, as a handshake on another stream may have overtaken this request.
    if (!freshness.isPublic && isKnownByConnection(this.exchange)) return undefined;
    const key = this.#caller === undefined || freshness.isPublic ? this.#sharedKey : this.#ownKey;
    const tags = tagLabels(headers);
    if (key === undefined || tags.length > MAX_TAGS) return undefined;
    const vary = varyNames(headers);
    const labels = [...this.labels, ...tags];
    return {
      key,
      vary,
      variant: this.#variant(vary),
      labels,
      status,
      headers: headers.slice(),
      freshness,
      requestedAt,
    };
  }

  isOwn({ key }: EntryHead): boolean {
    return key === this.#ownKey;
  }

  answer(entry: Entry, result: Result, parameters: string, now: number): void {
    const { headers, freshness } = entry.head;
    const age = String(Math.floor((now - freshness.bornAt) / 1000));
    const status = cacheStatus(`${parameters}; ttl=${Math.floor(remainingMs(freshness, now) / 1000)}`);
    count(this.scope, this.exchange, result);
    this.scope.store.touch(entry);
    serve(this.exchange, entry, [...headers, 'age', age, 'cache-status', status], this.scope.store);
  }

  /** False if nothing that is stored now may stand in for the backend's error. */
  answerInPlaceOf(status: number): boolean {
    const entry = this.find();
    const now = performance.now();
    if (entry === undefined || !standsInForError(this.asked, entry.head.freshness, now)) return false;
    this.answer(entry, 'stale', `fwd=stale; fwd-status=${status}; detail=stale-if-error`, now);
    return true;
  }

  #select(key: string): Entry | undefined {
    const bucket = this.scope.store.bucket(key);
    return bucket?.variants.get(this.#variant(bucket.vary));
  }

  /** `Vary: Authorization` still tells callers apart when the gateway has stripped that field. */
  #variant(vary: readonly string[]): string {
    let variant = '';
    for (const name of vary) {
      const value = joinedHeader(this.exchange.headers, name);
      const credential = this.#caller && joinedHeader(this.#caller.credentials, name);
      variant += value === undefined ? '\n' : `=${value}\n`;
      if (credential !== undefined) variant += `@${credential}\n`;
    }
    return variant;
  }
}
