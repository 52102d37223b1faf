import type { PoolConfig } from '../../../../common/config/backend-policy.ts';
import type { Host } from '../../../http/feature.ts';
import type { Remote, SharedContext, SharedObject, SharedState } from '../../../http/messaging.ts';
import { BackendMeter } from '../../../upstream/backend-meter.ts';
import type { SectionContext } from '../section.ts';
import { type Pool, type PoolDenial, PoolLimit, type PoolUser } from './pool-limit.ts';

type Answer = 'granted' | 'left' | PoolDenial;

interface Ticket {
  user: PoolUser;
  pool: PoolLimit | undefined;
  answer: PromiseWithResolvers<Answer>;
}

/** A Gateway's pool limits, in the coordinator, so that all workers share their places and wait in one queue. */
class SharedPools implements SharedState {
  readonly #context: SharedContext;
  readonly #pools = new Map<string, { pool: PoolLimit; openings: number }>();
  readonly #tickets = new Map<number, Ticket>();

  constructor(context: SharedContext) {
    this.#context = context;
  }

  open(backend: string, config: PoolConfig): void {
    const { metrics, gateway } = this.#context;
    const kept = this.#pools.get(backend) ?? {
      pool: new PoolLimit(config, { meter: new BackendMeter(metrics, { gateway, backend }) }),
      openings: 0,
    };
    kept.openings++;
    kept.pool.reconfigure(config);
    this.#pools.set(backend, kept);
  }

  reconfigure(backend: string, config: PoolConfig): void {
    this.#pools.get(backend)?.pool.reconfigure(config);
  }

  stop(backend: string): void {
    const kept = this.#pools.get(backend)!;
    if (--kept.openings > 0) return;
    this.#pools.delete(backend);
    kept.pool.stop();
  }

  /** After `queued`, `wait` gives the answer. `leave` must follow, whatever that is. */
  async enter(backend: string, id: number): Promise<Answer | 'queued'> {
    const pool = this.#pools.get(backend)?.pool;
    const answer = Promise.withResolvers<Answer>();
    const user = { granted: () => answer.resolve('granted'), denied: answer.resolve };
    this.#tickets.set(id, { user, pool, answer });
    // A client's last request may have left the pool on another worker, in a message still unread.
    await this.#context.caughtUp();
    if (pool === undefined) user.granted();
    else if (this.#tickets.has(id)) pool.enter(user);
    return Promise.race([answer.promise, 'queued' as const]);
  }

  async wait(id: number): Promise<Answer> {
    return this.#tickets.get(id)?.answer.promise ?? 'left';
  }

  leave(id: number): void {
    const ticket = this.#tickets.get(id);
    this.#tickets.delete(id);
    ticket?.pool?.leave(ticket.user);
    ticket?.answer.resolve('left');
  }

  sweep(): boolean {
    return this.#pools.size === 0 && this.#tickets.size === 0;
  }
}

export const shared: SharedObject<SharedPools> = {
  module: import.meta.url,
  create: (context) => new SharedPools(context),
};

let entries = 0;

/** Stands in for a backend's `PoolLimit` on a worker. */
export class RemotePool implements Pool {
  config: PoolConfig;
  /** Of this worker's requests. */
  queued = 0;
  readonly #host: Host;
  readonly #pools: Remote<SharedPools>;
  readonly #backend: string;
  readonly #ids = new Map<PoolUser, number>();

  constructor(config: PoolConfig, { backend, host }: SectionContext) {
    this.config = config;
    this.#host = host;
    this.#pools = host.shared(shared);
    this.#backend = backend.id;
    this.#pools.tell('open', backend.id, config);
  }

  reconfigure(config: PoolConfig): void {
    this.config = config;
    this.#pools.tell('reconfigure', this.#backend, config);
  }

  enter(user: PoolUser): void {
    const id = ++entries * this.#host.workers + this.#host.worker;
    this.#ids.set(user, id);
    void this.#answer(id).then((answer) => {
      // It may have left while the answer was on its way.
      if (answer === 'left' || !this.#ids.has(user)) return;
      if (answer === 'granted') user.granted();
      else user.denied(answer);
    });
  }

  leave(user: PoolUser): void {
    const id = this.#ids.get(user);
    if (this.#ids.delete(user)) this.#pools.tell('leave', id!);
  }

  stop(): void {
    this.#pools.tell('stop', this.#backend);
  }

  async #answer(id: number): Promise<Answer> {
    const answer = await this.#pools.call('enter', this.#backend, id);
    if (answer !== 'queued') return answer;
    this.queued++;
    return this.#pools.call('wait', id).finally(() => this.queued--);
  }
}
