import type { PoolConfig } from '../../../../common/config/backend-policy.ts';
import type { PartContext } from '../../../features/backend-policy/part.ts';
import type { Pool, PoolRefusal, PoolUser } from '../../../features/backend-policy/protection/pool-limit.ts';
import type { ToCoordinator } from '../contract.ts';

/** This worker's places in the backends' pools, and in their queues, all of which the coordinator keeps. */
export class PoolPlaces {
  readonly coordinator: ToCoordinator;
  readonly #ids = new Map<PoolUser, number>();
  readonly #waiting = new Map<number, PoolUser>();
  #lastId = 0;

  constructor(coordinator: ToCoordinator) {
    this.coordinator = coordinator;
  }

  enter(gateway: string, backend: string, user: PoolUser): void {
    const id = ++this.#lastId;
    this.#ids.set(user, id);
    this.#waiting.set(id, user);
    this.coordinator.tell('enterPool', gateway, backend, id);
  }

  leave(user: PoolUser): void {
    const id = this.#ids.get(user);
    if (id === undefined) return;
    this.#ids.delete(user);
    this.#waiting.delete(id);
    this.coordinator.tell('leavePool', id);
  }

  answered(id: number, refusal: PoolRefusal | undefined): void {
    const user = this.#waiting.get(id);
    // It left while the answer was on its way.
    if (user === undefined) return;
    this.#waiting.delete(id);
    if (refusal === undefined) return user.granted();
    this.#ids.delete(user);
    user.denied(refusal);
  }
}

/** Stands in for a backend's `PoolLimit`. */
export class RemotePool implements Pool {
  config: PoolConfig;
  /** The coordinator knows, and fills it in. */
  readonly queued = 0;
  readonly #places: PoolPlaces;
  readonly #gateway: string;
  readonly #backend: string;

  constructor(config: PoolConfig, { backend }: PartContext, gateway: string, places: PoolPlaces) {
    this.config = config;
    this.#places = places;
    this.#gateway = gateway;
    this.#backend = backend.id;
    places.coordinator.tell('openPool', gateway, backend.id, config);
  }

  reconfigure(config: PoolConfig): void {
    this.config = config;
    this.#places.coordinator.tell('reconfigurePool', this.#gateway, this.#backend, config);
  }

  enter(user: PoolUser): void {
    this.#places.enter(this.#gateway, this.#backend, user);
  }

  leave(user: PoolUser): void {
    this.#places.leave(user);
  }

  stop(): void {
    this.#places.coordinator.tell('closePool', this.#gateway, this.#backend);
  }
}
