import type { Exchange } from '../http/exchange.ts';
import type { Backend } from './backend.ts';
import type { Endpoint } from './endpoint.ts';
import { Pools } from './pools.ts';

const MAX_PER_CLIENT = 8;
const MAX_IN_ALL = 4096;
/** Only a client with several requests in flight has more than one. */
const MAX_IDLE_CONNECTIONS = 4;

interface Binding {
  readonly backend: Backend;
  /** A trusted proxy may bring several callers over one connection. */
  readonly caller: string;
  readonly endpoint: Endpoint;
  readonly pools: Pools;
}

/** Every binding and its owner, the least recently used first. */
const byLastUse = new Map<Binding, Bindings>();

/**
 * Ties one client connection to the endpoints that authenticate connections, with backend connections
 * that nobody else is given. Losing a binding costs the client only a new handshake.
 */
export class Bindings {
  readonly #bindings = new Set<Binding>();
  #closed = false;

  /** The transports know only that they must close these with the connection. */
  static of({ connection }: Exchange): Bindings | undefined {
    return connection.bindings as Bindings | undefined;
  }

  has(exchange: Exchange, backend: Backend | undefined): boolean {
    return this.#find(exchange, backend) !== undefined;
  }

  /** The one of a rule's targets that the client is bound to, unless it is to get no traffic. */
  choose<Target extends { backend: Backend | undefined; weight: number }>(
    exchange: Exchange,
    targets: readonly Target[],
  ): Target | undefined {
    return targets.find(({ backend, weight }) => weight > 0 && this.has(exchange, backend));
  }

  /** The bound endpoint, while it is fit for requests. */
  endpointAt(exchange: Exchange, backend: Backend): Endpoint | undefined {
    const endpoint = this.#find(exchange, backend)?.endpoint;
    return endpoint?.retired === false && endpoint.status.isSound ? endpoint : undefined;
  }

  /** Gives the client's own connections to the endpoint, and drops those to any other of the backend. */
  bind(exchange: Exchange, backend: Backend, endpoint: Endpoint): Pools {
    if (this.#closed) return Pools.forOneRequest(endpoint);
    let binding = this.#find(exchange, backend);
    if (binding?.endpoint !== endpoint) {
      if (binding !== undefined) this.#drop(binding);
      const pools = new Pools(endpoint, MAX_IDLE_CONNECTIONS);
      binding = { backend, caller: exchange.clientAddress, endpoint, pools };
    }
    this.#forget(binding);
    this.#bindings.add(binding);
    byLastUse.set(binding, this);
    if (this.#bindings.size > MAX_PER_CLIENT) this.#drop(this.#bindings.values().next().value!);
    if (byLastUse.size > MAX_IN_ALL) {
      const [oldest, owner] = byLastUse.entries().next().value!;
      owner.#drop(oldest);
    }
    return binding.pools;
  }

  /** The client has gone. */
  close(): void {
    this.#closed = true;
    for (const binding of this.#bindings) this.#drop(binding);
  }

  #find({ clientAddress }: Exchange, backend: Backend | undefined): Binding | undefined {
    return this.#bindings.values().find((each) => each.backend === backend && each.caller === clientAddress);
  }

  #forget(binding: Binding): void {
    this.#bindings.delete(binding);
    byLastUse.delete(binding);
  }

  #drop(binding: Binding): void {
    this.#forget(binding);
    binding.pools.retire();
  }
}
