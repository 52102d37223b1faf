import type { Retry } from '../../common/config/routes.ts';
import { isIdempotent } from '../http/methods.ts';
import type { Backend } from './backend.ts';
import { MAX_TIMER_MS } from './deadline.ts';
import type { Endpoint } from './endpoint.ts';
import type { RequestAdmission } from './governor.ts';
import type { Failure } from './upstream-request.ts';

/** Further tries that one request gets, with no retry policy, when they cannot repeat its effect. */
const MAX_SAFE_REPEATS = 7;

/** Decides whether, when and where a request goes again. It exists only once a try has gone wrong. */
export class RetryPlan {
  readonly #endpoints: Pick<Backend, 'pick'>;
  readonly #admission: RequestAdmission | undefined;
  readonly #policy: Retry | undefined;
  readonly #tried: Endpoint[] = [];
  #safeRepeats = 0;
  #retries = 0;

  constructor(backend: Backend, admission: RequestAdmission | undefined, policy: Retry | undefined) {
    this.#endpoints = admission ?? backend;
    this.#admission = admission;
    this.#policy = policy;
  }

  /**
   * The wait before the next try here, or `undefined` for none. `outcome` may be a status that the policy
   * lists. With `canFailOver`, a backend that cannot be reached is not waited for.
   */
  delayAfter(
    outcome: Failure | 'status',
    endpoint: Endpoint,
    method: string,
    canFailOver: boolean,
  ): number | undefined {
    this.#tried.push(endpoint);
    if (this.#safeRepeats < MAX_SAFE_REPEATS && this.#isSafeToRepeat(outcome, method)) {
      this.#safeRepeats++;
      return 0;
    }
    if (this.#policy === undefined || this.#retries >= this.#policy.attempts) return undefined;
    if (canFailOver || this.#admission?.spendRetry() === false) return undefined;
    this.#retries++;
    const { backoffMs } = this.#policy;
    // A timer can fire a millisecond early. The jitter keeps requests that failed together apart.
    return backoffMs === 0 ? 0 : Math.min(Math.ceil(backoffMs * (1 + Math.random() / 4)) + 1, MAX_TIMER_MS);
  }

  nextEndpoint(): Endpoint | undefined {
    return this.#endpoints.pick(this.#tried) ?? this.#endpoints.pick();
  }

  #isSafeToRepeat(outcome: Failure | 'status', method: string): boolean {
    if (outcome === 'unreachable') return this.#endpoints.pick(this.#tried) !== undefined;
    return outcome === 'refused' || (outcome === 'stale' && isIdempotent(method));
  }
}
