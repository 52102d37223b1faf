import { performance } from 'node:perf_hooks';
import type { Logger } from 'pino';
import type { BreakerConfig } from '../../../../common/config/backend-policy.ts';
import type { Cell } from '../../../../common/ops/metrics.ts';
import type { BackendMeter } from '../../../upstream/backend-meter.ts';
import type { BreakerState } from '../../../upstream/description.ts';
import { REFUSALS, type Section, type SectionContext } from '../section.ts';
import { SlidingCount } from './sliding-count.ts';

const STATES: readonly BreakerState[] = ['closed', 'open', 'half_open'];

/**
 * Keeps requests from a backend at which too many fail, and tries a few after a while. Each change of
 * state starts an epoch, and a request's result counts only in the epoch that admitted it.
 */
export class CircuitBreaker implements Section<BreakerConfig> {
  config: BreakerConfig;
  state: BreakerState = 'closed';
  readonly #log: Logger;
  readonly #meter: BackendMeter;
  readonly #gauges: Cell[];
  readonly #opens: Cell;
  readonly #refusals: Cell;
  #epoch = 0;
  #enteredAt = 0;
  #requests!: SlidingCount;
  #failures!: SlidingCount;
  #trials = 0;
  #passes = 0;
  #timer: NodeJS.Timeout | undefined = undefined;

  constructor(config: BreakerConfig, { log, meter }: SectionContext) {
    this.config = config;
    this.#log = log;
    this.#meter = meter.fork();
    this.#gauges = STATES.map((state) =>
      this.#meter.gauge('sluice_circuit_breaker_state', 'One for the state that a circuit breaker is in.', {
        state,
      }),
    );
    this.#opens = this.#meter.counter(
      'sluice_circuit_breaker_opens_total',
      'Times that a circuit breaker opened.',
    );
    this.#refusals = this.#meter.counter(...REFUSALS, { reason: 'circuit_open' });
    this.#enter('closed');
  }

  get admits(): boolean {
    return (
      this.state === 'closed' || (this.state === 'half_open' && this.#trials < this.config.halfOpenRequests)
    );
  }

  reconfigure(config: BreakerConfig): void {
    const previous = this.config;
    this.config = config;
    if (this.state === 'open') this.#wait(this.#enteredAt + config.openForMs - performance.now());
    else if (this.state === 'half_open' || config.windowMs !== previous.windowMs) this.#enter(this.state);
  }

  /** Gives the ticket that `settle` takes, or `undefined` to refuse. */
  admit(): number | undefined {
    if (!this.admits) return void this.#refusals.value++;
    if (this.state === 'half_open') {
      this.#trials++;
      this.#wait(this.config.openForMs);
    }
    return this.#epoch;
  }

  /** `succeeded` is `undefined` for a request that showed nothing, such as one whose client left. */
  settle(ticket: number, succeeded: boolean | undefined): void {
    if (ticket !== this.#epoch) return;
    if (this.state === 'half_open') return this.#settleTrial(succeeded);
    if (succeeded === undefined) return;
    const now = performance.now();
    this.#requests.add(now);
    if (!succeeded) this.#failures.add(now);
    const requests = this.#requests.total(now);
    const { minRequests, failurePercent } = this.config;
    if (requests >= minRequests && this.#failures.total(now) * 100 >= requests * failurePercent) this.#open();
  }

  stop(): void {
    this.#epoch++;
    this.state = 'closed';
    clearTimeout(this.#timer);
    this.#meter.release();
  }

  #settleTrial(succeeded: boolean | undefined): void {
    if (succeeded === undefined) this.#trials = Math.max(this.#passes, this.#trials - 1);
    else if (!succeeded) this.#open();
    else if (++this.#passes >= this.config.halfOpenRequests) {
      this.#log.info('a circuit breaker closed');
      this.#enter('closed');
    }
  }

  #open(): void {
    this.#opens.value++;
    this.#log.warn({ openForMs: this.config.openForMs }, 'a circuit breaker opened');
    this.#enter('open');
    this.#wait(this.config.openForMs);
  }

  /** Ends the open state, or frees the places of trials that hang. A late result still counts. */
  #wait(delayMs: number): void {
    clearTimeout(this.#timer);
    this.#timer = setTimeout(
      () => {
        if (this.state === 'open') this.#enter('half_open');
        else this.#trials = this.#passes;
      },
      Math.max(0, delayMs),
    ).unref();
  }

  #enter(state: BreakerState): void {
    clearTimeout(this.#timer);
    this.state = state;
    this.#epoch++;
    this.#enteredAt = performance.now();
    this.#trials = this.#passes = 0;
    this.#requests = new SlidingCount(this.config.windowMs);
    this.#failures = new SlidingCount(this.config.windowMs);
    for (const [index, gauge] of this.#gauges.entries()) gauge.value = Number(STATES[index] === state);
  }
}
