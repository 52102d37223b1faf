import type { Logger } from 'pino';
import { type HeapsTotal, MemoryGauge } from './memory-gauge.ts';
import type { Metrics } from '../../common/ops/metrics.ts';

const SAMPLE_MS = 50;
const TIDY_FROM = 0.7;
const CLOSE_RESIDENT = 0.8;
const CLOSER_STEP = 0.01;
const SHED_HELD = 0.85;
const SHED_RESIDENT = 0.9;
const CRITICAL = 0.95;
const CALM_MS = 1000;
/** Forced collections that free little take at most a tenth of the time. */
const MIN_COLLECTION_GAP_MS = 1000;
const GAP_PER_PAUSE = 10;

export const OVERLOADED = {
  status: 503,
  code: 'overloaded',
  detail: 'The gateway is short of memory. Try again shortly.',
};

/** What a proxy with several workers judges its memory by, besides this thread's own. */
export interface OtherThreads {
  heapsTotal: HeapsTotal;
  /** Given this thread's verdict, gives the one to act on. */
  mustShed(isShort: boolean): boolean;
}

/** Watches memory from a timer, so that the request path only tests a flag. */
export class Overload {
  /** New requests and streams are refused. */
  shedding = false;
  /** So are new connections: even reading a request to refuse it takes memory. */
  critical = false;
  readonly #gauge: MemoryGauge;
  readonly #log: Logger;
  readonly #others: OtherThreads | undefined;
  readonly #timer: NodeJS.Timeout;
  #isShort = false;
  #held = 0;
  #peakResident = 0;
  #closestResident = 0;
  #nextGivingBackAt = 0;
  #shortAt = 0;
  #nextCollectionAt = 0;

  constructor(metrics: Metrics, log: Logger, maxBytes: number | undefined, others?: OtherThreads) {
    this.#gauge = new MemoryGauge(maxBytes, others?.heapsTotal);
    this.#others = others;
    this.#log = log;
    const gauge = (name: string, help: string, read: () => number): void =>
      metrics.observe('gauge', name, help, read);
    gauge('sluice_overloaded', '1 while requests are shed for lack of memory.', () => Number(this.shedding));
    gauge('sluice_memory_pressure_ratio', 'Memory in use, as a share of its limit.', () => this.#held);
    gauge(
      'sluice_memory_limit_bytes',
      'The memory that the proxy keeps within.',
      () => this.#gauge.limitBytes,
    );
    this.#timer = setInterval(() => this.#sample(), SAMPLE_MS).unref();
  }

  get limitBytes(): number {
    return this.#gauge.limitBytes;
  }

  /** For when much has just become garbage, which must not pass for use and have requests shed. */
  tidy(): void {
    const { held, resident } = this.#gauge.read();
    if (Math.max(held, resident) < TIDY_FROM) return;
    const now = performance.now();
    const givesPagesBack = resident >= CLOSE_RESIDENT && now >= this.#nextGivingBackAt;
    this.#gauge.collectGarbage(givesPagesBack);
    if (givesPagesBack) this.#nextGivingBackAt = performance.now() + MIN_COLLECTION_GAP_MS;
  }

  isClosingIn(): boolean {
    const { resident } = this.#gauge.read();
    if (resident < CLOSE_RESIDENT) this.#closestResident = 0;
    if (resident < Math.max(CLOSE_RESIDENT, this.#closestResident + CLOSER_STEP)) return false;
    this.#closestResident = resident;
    return true;
  }

  stop(): void {
    clearInterval(this.#timer);
  }

  #sample(): void {
    const { held, resident } = this.#gauge.read();
    // The allocator keeps freed pages and uses them again, so resident memory is a danger only as it grows.
    const growing = resident > this.#peakResident ? resident : 0;
    this.#peakResident = resident < SHED_HELD ? resident : Math.max(resident, this.#peakResident);
    this.#held = held;
    this.critical = Math.max(held, growing) >= CRITICAL;
    const now = performance.now();
    // After a collection that freed this much, the next rise is likely to be garbage too.
    if (held < TIDY_FROM && resident < SHED_RESIDENT) this.#nextCollectionAt = 0;
    if (held >= SHED_HELD || growing >= SHED_RESIDENT) {
      this.#shortAt = now;
      // What looks like use may be garbage, and an idle process would never collect it. The next sample tells.
      const collected = this.#collect(now);
      if (!collected || this.critical) this.#isShort = true;
    } else if (now - this.#shortAt >= CALM_MS) {
      this.#isShort = false;
    }
    this.#setShedding(this.#others?.mustShed(this.#isShort) ?? this.#isShort);
  }

  #collect(now: number): boolean {
    if (now < this.#nextCollectionAt) return false;
    this.#gauge.collectGarbage();
    const pauseMs = performance.now() - now;
    this.#nextCollectionAt = now + Math.max(MIN_COLLECTION_GAP_MS, pauseMs * GAP_PER_PAUSE);
    return true;
  }

  #setShedding(shedding: boolean): void {
    if (shedding === this.shedding) return;
    this.shedding = shedding;
    const facts = { pressure: Number(this.#held.toFixed(2)), limitBytes: this.#gauge.limitBytes };
    if (shedding) this.#log.warn(facts, 'short of memory; shedding requests');
    else this.#log.info(facts, 'memory has recovered; serving again');
  }
}
