import { performance } from 'node:perf_hooks';
import type { Endpoint } from '../../../upstream/endpoint.ts';
import { hashText, mix } from './hash.ts';

/** The share of its weight that an endpoint has at the beginning of a slow start. */
const COLD_SHARE = 0.1;

/** Endpoints of equal rank, and the ways to choose among them. */
export class Tier {
  readonly endpoints: readonly Endpoint[];
  readonly #slowStartMs: number;
  readonly #equalWeights: boolean;
  /** When the last endpoint reaches its full weight. Zero once that has passed. */
  #warmAt: number;
  // A tier is rebuilt at each change, and must not favour its first endpoint each time.
  #turn: number;
  #credits: Float64Array | undefined = undefined;
  #hashes: Int32Array | undefined = undefined;

  constructor(endpoints: readonly Endpoint[], slowStartMs: number) {
    this.endpoints = endpoints;
    this.#slowStartMs = slowStartMs;
    this.#equalWeights = endpoints.every(({ weight }) => weight === endpoints[0]!.weight);
    const newest = endpoints.reduce((latest, { status }) => Math.max(latest, status.since), -Infinity);
    this.#warmAt = slowStartMs > 0 ? Math.max(0, newest + slowStartMs) : 0;
    this.#turn = Math.floor(Math.random() * endpoints.length);
  }

  roundRobin(): Endpoint {
    return this.endpoints[this.#advance(this.#clock())]!;
  }

  /** The next in turn, unless a random other one has less in flight for its weight. */
  leastBusy(): Endpoint {
    const { endpoints } = this;
    const now = this.#clock();
    const turn = this.#advance(now);
    const next = endpoints[turn]!;
    if (next.active === 0 || endpoints.length === 1) return next;
    const other =
      endpoints[(turn + 1 + Math.floor(Math.random() * (endpoints.length - 1))) % endpoints.length]!;
    const isLighter =
      (other.active + 1) / this.#weight(other, now) < (next.active + 1) / this.#weight(next, now);
    return isLighter ? other : next;
  }

  /**
   * Rendezvous hashing: each endpoint draws a score from the key and its own address. The winner
   * depends on neither order nor history, and an endpoint that leaves moves only its own keys.
   */
  byKey(key: number): Endpoint {
    const { endpoints } = this;
    const hashes = (this.#hashes ??= Int32Array.from(endpoints, ({ label }) => hashText(label)));
    let best = endpoints[0]!;
    let bestScore = -Infinity;
    for (let i = 0; i < endpoints.length; i++) {
      const endpoint = endpoints[i]!;
      const draw = ((mix(key ^ hashes[i]!) >>> 0) + 0.5) / 2 ** 32;
      const score = this.#equalWeights ? draw : -endpoint.weight / Math.log(draw);
      if (score < bestScore || (score === bestScore && endpoint.label > best.label)) continue;
      best = endpoint;
      bestScore = score;
    }
    return best;
  }

  /** For the rare retry, whose tier lives for one choice and so has no turns to keep. */
  atRandom(): Endpoint {
    const now = this.#clock();
    let left = Math.random() * this.endpoints.reduce((sum, each) => sum + this.#weight(each, now), 0);
    return this.endpoints.find((each) => (left -= this.#weight(each, now)) < 0) ?? this.endpoints[0]!;
  }

  /** The time, or Infinity when no weight depends on it. */
  #clock(): number {
    if (this.#warmAt === 0) return Infinity;
    const now = performance.now();
    if (now >= this.#warmAt) this.#warmAt = 0;
    return now;
  }

  #weight({ weight, status }: Endpoint, now: number): number {
    if (now === Infinity) return weight;
    return weight * Math.min(1, Math.max(COLD_SHARE, (now - status.since) / this.#slowStartMs));
  }

  /** With weights, each endpoint earns its weight in credit at every turn, and the richest pays for this one. */
  #advance(now: number): number {
    const { endpoints } = this;
    if (this.#equalWeights && now === Infinity) return (this.#turn = (this.#turn + 1) % endpoints.length);
    const credits = (this.#credits ??= new Float64Array(endpoints.length));
    let richest = this.#turn;
    let total = 0;
    for (let i = 0; i < endpoints.length; i++) {
      const weight = this.#weight(endpoints[i]!, now);
      total += weight;
      credits[i]! += weight;
    }
    for (let i = 0; i < endpoints.length; i++) if (credits[i]! > credits[richest]!) richest = i;
    credits[richest]! -= total;
    return richest;
  }
}
