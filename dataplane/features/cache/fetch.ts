import { performance } from 'node:perf_hooks';
import { NO_BYTES } from '../../memory/bounded-buffer.ts';
import { UNKNOWN_LENGTH } from '../../http/request-body.ts';
import type { Exchange } from '../../http/exchange.ts';
import { firstHeader, type Headers } from '../../http/headers.ts';
import { type Receiver, relayToParent, Subrequest } from '../../http/subrequest.ts';
import { deliver } from '../../memory/shared-reads.ts';
import { askForWhole, contradicts, isNotModified, refreshedHeaders } from './conditions.ts';
import { Entry, type EntryHead } from './entry.ts';
import type { Flight } from './flights.ts';
import { hasValidator, remainingMs } from './freshness.ts';
import type { Lookup } from './lookup.ts';
import { count } from './meters.ts';
import { Recording } from './recording.ts';
import { answerNotModified, cacheStatus, serve } from './serve.ts';

const ERRORS = new Set([500, 502, 503, 504]);
/** A body of unknown length that takes longer than this may be a stream. */
const STREAM_WAIT_MS = 500;
/** How long a fetch goes on with no client of its own. */
const UNATTENDED_MS = 30_000;

export interface FetchPlan {
  /** The `fwd` of Cache-Status. */
  reason: string;
  stored: Entry | undefined;
  /** Present if others may wait for this fetch. */
  flight: Flight | undefined;
  flightKeys: readonly string[];
  /** The client has had its answer. */
  background: boolean;
}

/** A HEAD or a Range goes upstream as it is, rather than have the backend send far more than was asked for. */
export function wantsWhole({ method, headers }: Exchange): boolean {
  return method === 'GET' && firstHeader(headers, 'range') === undefined;
}

/** One call to the backend for the cache. It outlives its client if others may be waiting. */
export class Fetch implements Receiver {
  readonly borrowsChunks = true;
  readonly #lookup: Lookup;
  readonly #plan: FetchPlan;
  readonly #subrequest: Subrequest;
  readonly #clock: number;
  readonly #requestedAt = performance.now();
  /** The client's conditions have been replaced by the cache's own, so the cache must answer them. */
  readonly #ownConditions: boolean;
  /** Undefined once it has gone, or has been answered from anything but this reply's body. */
  #client: Exchange | undefined;
  #admitted: EntryHead | undefined = undefined;
  #recording: Recording | undefined = undefined;
  #relay: Omit<Receiver, 'head'> | undefined = undefined;
  #timer: NodeJS.Timeout | undefined = undefined;
  #headCame = false;
  #over = false;

  constructor(lookup: Lookup, plan: FetchPlan) {
    const { exchange, scope } = lookup;
    const { stored, flight, background } = plan;
    this.#lookup = lookup;
    this.#plan = plan;
    this.#clock = scope.store.clock;
    this.#client = background ? undefined : exchange;
    const revalidates = stored !== undefined && hasValidator(stored.head.headers) && wantsWhole(exchange);
    this.#ownConditions = revalidates || flight !== undefined;
    const headers = exchange.headers.slice();
    if (this.#ownConditions) askForWhole(headers, stored?.head.headers);
    const method = background ? 'GET' : exchange.method;
    const options = { method, headers, body: NO_BYTES, detached: true, relaysInterim: !background };
    this.#subrequest = new Subrequest(exchange, options, this);
  }

  start(): void {
    if (this.#client === undefined) this.#carryOnAlone();
    else this.#client.onFinish(() => this.#carryOnAlone());
    try {
      this.#lookup.scope.next(this.#subrequest);
    } catch (error) {
      this.#subrequest.fail(error);
    }
  }

  head(status: number, headers: Headers, length: number): void {
    const lookup = this.#lookup;
    const { stored, flight } = this.#plan;
    const { failure, method, statusText } = this.#subrequest;
    this.#headCame = true;
    if (status === 304 && stored !== undefined && this.#ownConditions) return this.#refresh(stored, headers);

    const failed = failure !== undefined || ERRORS.has(status);
    if (failed && this.#client !== undefined && lookup.answerInPlaceOf(status)) this.#client = undefined;
    // An error never takes the place of a good reply, which may yet stand in for it.
    const storable =
      method === 'GET' && failure === undefined && !(failed && stored && stored.head.status < 500);
    if (storable && length <= this.#maxEntryBytes)
      this.#admitted = this.#admit({ status, statusText }, headers);
    if (!failed && stored !== undefined && this.#supersedes(stored, status, headers, length))
      lookup.scope.store.remove(stored);

    this.#passOn(status, headers, length);
    if (this.#admitted !== undefined) {
      if (length === UNKNOWN_LENGTH) flight?.waitAtMost(STREAM_WAIT_MS);
      return;
    }
    if (failed) flight?.settle({ failed: status });
    else flight?.settleUnshared();
    if (this.#client === undefined) this.#dropSoon();
  }

  write(chunk: Buffer): void {
    if (this.#recording) this.#recording.write(chunk);
    else if (this.#relay) deliver(chunk, this.#subrequest.parent);
  }

  flush(): boolean {
    return (this.#recording ?? this.#relay)?.flush() ?? true;
  }

  end(trailers: Headers | undefined): void {
    this.#conclude();
    const recording = this.#recording;
    if (recording === undefined) return this.#relay?.end(trailers);
    if (!recording.keeping || trailers !== undefined) {
      recording.endUnkept(trailers);
      return this.#plan.flight?.settleUnshared();
    }
    const entry = new Entry(this.#admitted!, recording.body());
    this.#keep(entry);
    recording.endAs(entry);
    this.#settle(entry.head);
  }

  abort(failure: string): void {
    this.#conclude();
    this.#recording?.discard();
    this.#client?.abort(failure);
    this.#plan.flight?.settle({ failed: 502 });
  }

  get #cacheBytes(): number {
    return this.#subrequest.handler.settings.limits.cacheBytes * this.#lookup.scope.store.share;
  }

  get #maxEntryBytes(): number {
    return Math.min(this.#lookup.scope.config.maxEntryBytes, Math.floor(this.#cacheBytes / 4));
  }

  #admit(
    { status, statusText }: Pick<EntryHead, 'status' | 'statusText'>,
    headers: Headers,
  ): EntryHead | undefined {
    const head = this.#lookup.admit(status, headers, this.#requestedAt);
    return head && { ...head, statusText };
  }

  /** A 4xx such as 401 or 429 is about this caller, and says nothing of what is stored for others. */
  #supersedes(stored: Entry, status: number, headers: Headers, length: number): boolean {
    if (status >= 400) return status === 404 || status === 410;
    if (this.#subrequest.method === 'GET' && status !== 206 && status !== 304) return true;
    const resized = status === 200 && length !== UNKNOWN_LENGTH && length !== stored.body.length;
    return resized || contradicts(stored.head.headers, headers);
  }

  #passOn(status: number, headers: Headers, length: number): void {
    const { store } = this.#lookup.scope;
    const client = this.#client;
    const stored = this.#admitted === undefined ? '' : '; stored';
    headers.push('cache-status', cacheStatus(`fwd=${this.#plan.reason}; fwd-status=${status}${stored}`));
    if (client !== undefined) {
      count(this.#lookup.scope, client, 'miss');
      if (this.#ownConditions && isNotModified(client.headers, status, headers)) {
        this.#client = undefined;
        answerNotModified(client, headers);
      } else {
        this.#relay = relayToParent(this.#subrequest, status, headers, length);
      }
    }
    if (this.#admitted === undefined || this.#over) return;
    this.#recording = new Recording({
      store,
      length,
      maxEntryBytes: this.#maxEntryBytes,
      maxFillingBytes: this.#cacheBytes / 2,
      client: this.#client,
      resumeSource: () => this.#over || this.#subrequest.resumeReply(),
      onGiveUp: () => {
        this.#admitted = undefined;
        this.#plan.flight?.settleUnshared();
        if (this.#client === undefined) this.#subrequest.abort('client_closed');
      },
    });
  }

  #refresh(stored: Entry, update: Headers): void {
    const { store } = this.#lookup.scope;
    const client = this.#client;
    this.#client = undefined;
    store.remove(stored);
    if (contradicts(stored.head.headers, update)) {
      // The 304 is about some other reply, so there is no body to go with it.
      this.#plan.flight?.settle({});
      if (client) new Fetch(this.#lookup, { ...this.#plan, stored: undefined, flight: undefined }).start();
      return;
    }
    const headers = refreshedHeaders(stored.head.headers, update);
    const head = this.#admit(stored.head, headers);
    const entry = head === undefined ? stored : new Entry(head, stored.body);
    if (head !== undefined) this.#keep(entry);
    if (client !== undefined) {
      count(this.#lookup.scope, client, 'revalidated');
      headers.push('cache-status', cacheStatus(`fwd=${this.#plan.reason}; fwd-status=304`));
      serve(client, entry, headers, store);
    }
    if (head === undefined) this.#plan.flight?.settleUnshared();
    else this.#settle(head);
  }

  #keep(entry: Entry): void {
    const { store } = this.#lookup.scope;
    if (!store.invalidatedSince(this.#clock, entry.head.labels)) store.put(entry, this.#cacheBytes);
  }

  /** Notes which groups of requests a reply like this one can serve, so that only those wait next time. */
  #settle(head: EntryHead): void {
    const { flights } = this.#lookup.scope;
    const { freshness } = head;
    const reusable = remainingMs(freshness, performance.now()) + freshness.whileRevalidatingMs > 0;
    for (const [index, key] of this.#plan.flightKeys.entries()) {
      if (reusable && (index > 0 || !this.#lookup.isOwn(head))) flights.markShared(key);
      else flights.markUnshared(key);
    }
    this.#plan.flight?.settle({});
  }

  #carryOnAlone(): void {
    const wasReading = this.#client !== undefined;
    this.#client = undefined;
    if (this.#over || this.#timer !== undefined) return;
    const ofUse = this.#headCame ? this.#admitted !== undefined : this.#plan.flight !== undefined;
    if (ofUse) this.#timer = setTimeout(() => this.#subrequest.abort('client_closed'), UNATTENDED_MS).unref();
    else if (wasReading) this.#dropSoon();
  }

  /** A short body has mostly come with its head, and reading it to its end saves the connection. */
  #dropSoon(): void {
    setImmediate(() => this.#subrequest.abort('client_closed'));
  }

  #conclude(): void {
    this.#over = true;
    clearTimeout(this.#timer);
  }
}
