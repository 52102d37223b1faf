import type { PoolConfig } from '../../../../common/config/backend-policy.ts';
import type { Metrics } from '../../../../common/ops/metrics.ts';
import { BackendMeter } from '../../../upstream/backend-meter.ts';
import {
  PoolLimit,
  type PoolRefusal,
  type PoolUser,
} from '../../../features/backend-policy/protection/pool-limit.ts';
import type { CoordinatorCalls } from '../contract.ts';

type Answer = (user: number, refusal: PoolRefusal | undefined) => void;
type PoolCalls = Pick<CoordinatorCalls, Extract<keyof CoordinatorCalls, `${string}Pool`>>;

function keyOf(gateway: string, backend: string): string {
  return `${gateway} ${backend}`;
}

/** Every backend's pool limit, so that all workers share its places and wait in one queue. */
export class PoolKeeper {
  readonly #metrics: Metrics;
  readonly #caughtUp: () => Promise<void>;
  readonly #pools = new Map<string, { pool: PoolLimit; openings: number }>();

  constructor(metrics: Metrics, caughtUp: () => Promise<void>) {
    this.#metrics = metrics;
    this.#caughtUp = caughtUp;
  }

  queued(gateway: string, backend: string): number | undefined {
    return this.#find(gateway, backend)?.queued;
  }

  /** Serves one worker, which numbers its own users. */
  callsFor(answer: Answer): PoolCalls {
    const places = new Map<number, { user: PoolUser; pool: PoolLimit | undefined }>();
    return {
      openPool: (gateway, backend, config) => this.#open(gateway, backend, config),
      reconfigurePool: (gateway, backend, config) => this.#find(gateway, backend)?.reconfigure(config),
      closePool: (gateway, backend) => this.#close(keyOf(gateway, backend)),
      enterPool: (gateway, backend, id) => {
        const pool = this.#find(gateway, backend);
        const user: PoolUser = {
          granted: () => answer(id, undefined),
          denied(reason) {
            places.delete(id);
            answer(id, reason);
          },
        };
        places.set(id, { user, pool });
        // A client's last request may have left the pool on another worker, in a message still unread.
        void this.#caughtUp().then(() => {
          if (!places.has(id)) return;
          if (pool === undefined) user.granted();
          else pool.enter(user);
        });
      },
      leavePool(id) {
        const place = places.get(id);
        places.delete(id);
        place?.pool?.leave(place.user);
      },
    };
  }

  #find(gateway: string, backend: string): PoolLimit | undefined {
    return this.#pools.get(keyOf(gateway, backend))?.pool;
  }

  #open(gateway: string, backend: string, config: PoolConfig): void {
    const key = keyOf(gateway, backend);
    const kept = this.#pools.get(key) ?? {
      pool: new PoolLimit(config, { meter: new BackendMeter(this.#metrics, { gateway, backend }) }),
      openings: 0,
    };
    kept.openings++;
    kept.pool.reconfigure(config);
    this.#pools.set(key, kept);
  }

  #close(key: string): void {
    const kept = this.#pools.get(key)!;
    if (--kept.openings > 0) return;
    this.#pools.delete(key);
    kept.pool.stop();
  }
}
