import { performance } from 'node:perf_hooks';
import type { ConnectionOptions } from 'node:tls';
import type { BackendResource, EndpointConfig } from '../../common/config/resources.ts';
import { digest } from '../../common/digest.ts';
import type { Exchange } from '../http/exchange.ts';
import type { AttemptHooks } from './upstream-request.ts';
import type { BackendDescription } from './description.ts';
import { Endpoint, endpointLabel, EndpointStatus, isPort } from './endpoint.ts';
import type { Governor } from './governor.ts';

/** An endpoint from a slice, or from DNS with the rank that an SRV record gives it. */
export interface ListedEndpoint extends EndpointConfig {
  priority?: number;
  weight?: number;
}

const NONE: readonly Endpoint[] = [];

/** The live endpoints of one Service port. Routes hold it, so it outlives changes to its config. */
export class Backend {
  readonly id: string;
  readonly hooks: AttemptHooks;
  config: BackendResource | undefined = undefined;
  governor: Governor | undefined = undefined;
  endpoints: readonly Endpoint[] = [];
  /** Answers in place of the endpoints, for `explain` and `test`. No config sets it. */
  standIn: ((exchange: Exchange) => void) | undefined = undefined;
  #resolving: Promise<void> | undefined = undefined;
  #tls: ConnectionOptions | undefined = undefined;
  #ready: readonly Endpoint[] = NONE;
  #terminating: readonly Endpoint[] = NONE;
  #byToken: Map<string, Endpoint> | undefined = undefined;
  #turn = 0;

  constructor(id: string, hooks: AttemptHooks = { observer: undefined }) {
    this.id = id;
    this.hooks = hooks;
  }

  /** Set while a name awaits its first answer from DNS. */
  get resolving(): Promise<void> | undefined {
    return this.#resolving;
  }

  /** Waiters look again when they wake, so one that found a settled promise here would never yield. */
  awaitLookup(lookup: Promise<void> | undefined): void {
    const resolving: Promise<void> | undefined = lookup?.then(() => {
      if (this.#resolving === resolving) this.#resolving = undefined;
    });
    this.#resolving = resolving;
  }

  /** Takes effect with the next `setEndpoints`, which replaces every endpoint made under other options. */
  setTls(tls: ConnectionOptions | undefined): void {
    this.#tls = tls;
  }

  /** Endpoints that stay keep their connections, and their status even under new TLS options. */
  setEndpoints(listed: Iterable<ListedEndpoint>): void {
    const previous = new Map(this.endpoints.map((endpoint) => [endpoint.label, endpoint]));
    const current = new Map<string, Endpoint>();
    const via = this.config?.viaService;
    // The first endpoints have no warm ones to leave the load to.
    const since = previous.size === 0 ? -Infinity : performance.now();
    for (const { address, port, terminating = false, zone, priority = 0, weight = 1 } of listed) {
      // The API server takes any number as an EndpointSlice's port, and opening a socket to it would throw.
      if (!isPort(port)) continue;
      const label = endpointLabel(address, port);
      if (current.get(label)?.terminating === false) continue;
      const known = current.get(label) ?? previous.get(label);
      const endpoint =
        known && known.tls === this.#tls
          ? known
          : new Endpoint(address, port, this.#tls, known?.status ?? new EndpointStatus(since));
      current.set(label, Object.assign(endpoint, { terminating, zone, priority, weight, via }));
    }
    this.endpoints = [...current.values()];
    const leaving = this.endpoints.filter(({ terminating }) => terminating);
    this.#terminating = leaving.length > 0 ? leaving : NONE;
    this.#ready =
      leaving.length > 0 ? this.endpoints.filter(({ terminating }) => !terminating) : this.endpoints;
    this.#byToken = undefined;
    for (const [label, endpoint] of previous) if (current.get(label) !== endpoint) endpoint.retire();
    this.governor?.endpointsChanged();
  }

  /** Ends the reuse of connections. The endpoints stay, for requests that were routed here already. */
  retire(): void {
    for (const endpoint of this.endpoints) endpoint.retire();
  }

  /**
   * Without a governor, the less busy of the next endpoint in turn and a random other one. With `tried`,
   * only one that is not among them. Terminating endpoints are the last resort.
   */
  pick(tried?: readonly Endpoint[]): Endpoint | undefined {
    if (tried === undefined || tried.length === 0)
      return this.#choose(this.#ready) ?? this.#choose(this.#terminating);
    const untried = (endpoint: Endpoint): boolean => !tried.includes(endpoint);
    return this.#choose(this.#ready.filter(untried)) ?? this.#choose(this.#terminating.filter(untried));
  }

  /** Names an endpoint alike on every proxy, without spelling out its address. */
  sessionToken(label: string): string {
    return digest(`${this.id} ${label}`);
  }

  endpointOfSession(token: string): Endpoint | undefined {
    this.#byToken ??= new Map(this.#ready.map((endpoint) => [this.sessionToken(endpoint.label), endpoint]));
    const endpoint = this.#byToken.get(token);
    return endpoint?.status.isSound ? endpoint : undefined;
  }

  describe(): BackendDescription {
    const endpoints = this.endpoints.map(({ label, zone, status, terminating, active }) => {
      return {
        address: label,
        zone,
        health: status.health,
        ejected: status.ejected,
        terminating,
        active,
      };
    });
    return { id: this.id, broken: this.config?.broken, ...this.governor?.describe(), endpoints };
  }

  #choose(endpoints: readonly Endpoint[]): Endpoint | undefined {
    const count = endpoints.length;
    if (count < 2) return endpoints[0];
    const turn = (this.#turn = (this.#turn + 1) % count);
    const next = endpoints[turn]!;
    if (next.active === 0) return next;
    const other = endpoints[(turn + 1 + Math.floor(Math.random() * (count - 1))) % count]!;
    return other.active < next.active ? other : next;
  }
}
