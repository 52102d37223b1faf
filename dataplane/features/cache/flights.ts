import { performance } from 'node:perf_hooks';

const MAX_FLIGHTS = 1024;
const MAX_UNSHARED_KEYS = 8192;
const UNSHARED_FOR_MS = 60_000;
/** A backend that has not answered by now may be holding the request on purpose, as in a long poll. */
const MAX_WAIT_MS = 5000;

/** How a flight ended for those who waited. `failed` is the status of an error. */
export interface FlightResult {
  failed?: number;
}

/** One fetch that other requests wait for. */
export class Flight {
  readonly waiters = new Set<(result: FlightResult) => void>();
  /** The store's clock when it began. */
  readonly clock: number;
  readonly #flights: Flights;
  readonly #key: string;
  readonly #timers: NodeJS.Timeout[] = [];
  #settled = false;

  constructor(flights: Flights, key: string, clock: number) {
    this.#flights = flights;
    this.#key = key;
    this.clock = clock;
    this.waitAtMost(MAX_WAIT_MS);
  }

  waitAtMost(milliseconds: number): void {
    if (!this.#settled) this.#timers.push(setTimeout(() => this.settleUnshared(), milliseconds).unref());
  }

  /** Its reply is of no use to others, and the next ones are not likely to be. */
  settleUnshared(): void {
    if (!this.#settled) this.#flights.markUnshared(this.#key);
    this.settle({});
  }

  settle(result: FlightResult): void {
    if (this.#settled) return;
    this.#settled = true;
    for (const timer of this.#timers) clearTimeout(timer);
    this.#flights.forget(this.#key, this);
    for (const waiter of this.waiters) waiter(result);
    this.waiters.clear();
  }
}

/** The fetches under way, and the keys whose replies have turned out not to be worth waiting for. */
export class Flights {
  readonly #open = new Map<string, Flight>();
  readonly #unsharedUntil = new Map<string, number>();

  get(key: string): Flight | undefined {
    return this.#open.get(key);
  }

  /** Takes the key over from any earlier flight. Undefined when there are too many. */
  open(key: string, clock: number): Flight | undefined {
    if (this.#open.size >= MAX_FLIGHTS) return undefined;
    const flight = new Flight(this, key, clock);
    this.#open.set(key, flight);
    return flight;
  }

  forget(key: string, flight: Flight): void {
    if (this.#open.get(key) === flight) this.#open.delete(key);
  }

  isUnshared(key: string): boolean {
    return (this.#unsharedUntil.get(key) ?? 0) > performance.now();
  }

  markUnshared(key: string): void {
    if (this.#unsharedUntil.size >= MAX_UNSHARED_KEYS) this.#unsharedUntil.clear();
    this.#unsharedUntil.set(key, performance.now() + UNSHARED_FOR_MS);
  }

  markShared(key: string): void {
    this.#unsharedUntil.delete(key);
  }
}
