import type { Backend } from '../../upstream/backend.ts';
import type { Endpoint } from '../../upstream/endpoint.ts';
import type { Admission, AdmissionListener } from '../../upstream/governor.ts';
import type { CircuitBreaker } from './protection/circuit-breaker.ts';
import type { Pool, PoolDenial, PoolUser } from './protection/pool-limit.ts';
import type { ActivePolicy } from './active-policy.ts';

export type DenialReason = 'circuit_open' | 'internal_error' | PoolDenial;

/** Takes a request or a connection through the pool and the breaker. */
export class PolicyAdmission implements Admission, PoolUser {
  readonly policy: ActivePolicy;
  protected denial: DenialReason | undefined = undefined;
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

  denied(reason: PoolDenial): void {
    try {
      this.#refuse(reason);
    } catch (error) {
      this.fail(error);
    }
  }

  pick(tried?: readonly Endpoint[]): Endpoint | undefined {
    return this.policy.balancer.pick(tried, this.#key);
  }

  /** Each try counts for its endpoint, and the last one for the breaker. */
  record(endpoint: Endpoint | undefined, succeeded: boolean): void {
    this.#succeeded = succeeded;
    if (endpoint !== undefined) this.policy.ejection?.record(endpoint, succeeded);
  }

  conclude(succeeded: boolean | undefined = this.#succeeded): void {
    if (this.#ticket !== undefined) this.#breaker!.settle(this.#ticket, succeeded);
    this.#ticket = undefined;
  }

  leave(): void {
    this.conclude();
    this.#pool?.leave(this);
  }

  /** A full pool sends nothing on, or an overload would spread. */
  divert(): Backend | undefined {
    const circuitOpen = this.denial === 'circuit_open';
    if (this.denial !== undefined && !circuitOpen) return undefined;
    const standby = this.policy.divert(circuitOpen);
    if (standby !== undefined) this.leave();
    return standby;
  }

  protected fail(error: unknown): void {
    this.policy.log.error({ reason: String(error) }, 'a connection failed');
    this.#refuse('internal_error');
  }

  #refuse(reason: DenialReason): void {
    this.denial = reason;
    this.#listener.refused(reason);
  }

  #passBreaker(): void {
    if (this.#breaker !== undefined) {
      this.#ticket = this.#breaker.admit();
      if (this.#ticket === undefined) return this.#refuse('circuit_open');
    }
    this.policy.retryBudget?.countRequest();
    this.#listener.admitted();
  }
}
