import type { Backend } from './backend.ts';
import type { Endpoint } from './endpoint.ts';
import type { CircuitBreaker } from '../features/backend-policy/protection/circuit-breaker.ts';
import type { Pool, PoolRefusal, PoolUser } from '../features/backend-policy/protection/pool-limit.ts';
import type { ActivePolicy } from '../features/backend-policy/active-policy.ts';

export type Refusal = 'circuit_open' | 'internal_error' | PoolRefusal;

export interface AdmissionListener {
  admitted(): void;
  refused(reason: Refusal): void;
}

/** One request's or connection's stay at a backend that has a policy. `leave` must end it. */
export class Admission implements PoolUser {
  readonly policy: ActivePolicy;
  readonly #key: number | undefined;
  readonly #listener: AdmissionListener;
  // Its own, as the policy may have others by the time it leaves.
  readonly #pool: Pool | undefined;
  readonly #breaker: CircuitBreaker | undefined;
  #ticket: number | undefined = undefined;
  #succeeded: boolean | undefined = undefined;

  constructor(policy: ActivePolicy, key: number | undefined, listener: AdmissionListener) {
    this.policy = policy;
    this.#key = key;
    this.#listener = listener;
    this.#pool = policy.pool;
    this.#breaker = policy.breaker;
  }

  /** Calls the listener back once, at once unless it has to wait for the pool. */
  enter(): void {
    // A request that the breaker will refuse must not queue behind those that hang.
    if (this.#pool === undefined || this.#breaker?.admits === false) this.granted();
    else this.#pool.enter(this);
  }

  // A pool may answer from a timer, its queue or another thread, where a throw would end the process.
  granted(): void {
    try {
      this.#passBreaker();
    } catch (error) {
      this.fail(error);
    }
  }

  denied(reason: PoolRefusal): void {
    try {
      this.#listener.refused(reason);
    } catch (error) {
      this.fail(error);
    }
  }

  pick(tried?: readonly Endpoint[]): Endpoint | undefined {
    return this.policy.balancer.pick(tried, this.#key);
  }

  /** Each try counts for its endpoint, and the last one for the breaker. Without an endpoint, none was to be had. */
  record(endpoint: Endpoint | undefined, succeeded: boolean): void {
    this.#succeeded = succeeded;
    if (endpoint !== undefined) this.policy.ejection?.record(endpoint, succeeded);
  }

  /** Tells the breaker now, for a stay that may last for hours. */
  conclude(succeeded: boolean | undefined = this.#succeeded): void {
    if (this.#ticket !== undefined) this.#breaker!.settle(this.#ticket, succeeded);
    this.#ticket = undefined;
  }

  leave(): void {
    this.conclude();
    this.#pool?.leave(this);
  }

  /** Leaves for the second backend, if one can take the request. */
  divert(circuitOpen: boolean): Backend | undefined {
    const standby = this.policy.divert(circuitOpen);
    if (standby !== undefined) this.leave();
    return standby;
  }

  protected fail(error: unknown): void {
    this.policy.log.error({ reason: String(error) }, 'a connection failed');
    this.#listener.refused('internal_error');
  }

  #passBreaker(): void {
    if (this.#breaker !== undefined) {
      this.#ticket = this.#breaker.admit();
      if (this.#ticket === undefined) return this.#listener.refused('circuit_open');
    }
    this.policy.retryBudget?.countRequest();
    this.#listener.admitted();
  }
}
