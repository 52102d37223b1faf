import { createHash } from 'node:crypto';
import type { ConnectionOptions } from 'node:tls';
import type { BackendResource, EndpointConfig } from '../../protocol/config.ts';
import type { AttemptHooks } from './attempt-observer.ts';
import type { BackendDescription } from './description.ts';
import { Endpoint, endpointLabel } from './endpoint.ts';

/** The live endpoints of one Service port. Routes hold it, so it outlives changes to its config. */
export class Backend {
  readonly id: string;
  readonly hooks: AttemptHooks;
  config: BackendResource | undefined = undefined;
  /** Set while an ExternalName awaits its first answer. */
  resolving: Promise<void> | undefined = undefined;
  #tls: ConnectionOptions | undefined = undefined;
  #byLabel = new Map<string, Endpoint>();
  #ready: Endpoint[] = [];
  #terminating: Endpoint[] = [];
  #byToken: Map<string, Endpoint> | undefined = undefined;
  #turn = 0;

  constructor(id: string, hooks: AttemptHooks = { observer: undefined }) {
    this.hooks = hooks;
    this.id = id;
  }

  /** Takes effect with the next `setEndpoints`, which replaces every endpoint made under other options. */
  setTls(tls: ConnectionOptions | undefined): void {
    this.#tls = tls;
  }

  /** Endpoints that stay keep their connections. */
  setEndpoints(configs: Iterable<EndpointConfig>): void {
    const previous = this.#byLabel;
    const current = new Map<string, Endpoint>();
    const ready = new Set<Endpoint>();
    for (const { address, port, terminating } of configs) {
      const label = endpointLabel(address, port);
      const known = current.get(label) ?? previous.get(label);
      const endpoint = known && known.tls === this.#tls ? known : new Endpoint(address, port, this.#tls);
      current.set(label, endpoint);
      if (!terminating) ready.add(endpoint);
    }
    this.#byLabel = current;
    this.#ready = [...ready];
    this.#terminating = [...current.values()].filter((endpoint) => !ready.has(endpoint));
    this.#byToken = undefined;
    for (const [label, endpoint] of previous) if (current.get(label) !== endpoint) endpoint.retire();
  }

  /** Ends the reuse of connections. The endpoints stay, for requests that were routed here already. */
  retire(): void {
    for (const endpoint of this.#byLabel.values()) endpoint.retire();
  }

  /**
   * The less busy of the next endpoint in turn and a random other one. With `tried`, only one that is
   * not among them. Terminating endpoints are the last resort.
   */
  pick(tried?: readonly Endpoint[]): Endpoint | undefined {
    if (tried === undefined || tried.length === 0)
      return this.#choose(this.#ready) ?? this.#choose(this.#terminating);
    const untried = (endpoint: Endpoint): boolean => !tried.includes(endpoint);
    return this.#choose(this.#ready.filter(untried)) ?? this.#choose(this.#terminating.filter(untried));
  }

  /** Names an endpoint alike on every proxy, without spelling out its address. */
  sessionToken(label: string): string {
    return createHash('sha256').update(`${this.id} ${label}`).digest('base64url').slice(0, 22);
  }

  endpointOfSession(token: string): Endpoint | undefined {
    this.#byToken ??= new Map(this.#ready.map((endpoint) => [this.sessionToken(endpoint.label), endpoint]));
    return this.#byToken.get(token);
  }

  describe(): BackendDescription {
    const endpoints = [...this.#byLabel.values()].map((endpoint) => ({
      address: endpoint.label,
      health: 'unchecked' as const,
      ejected: false,
      terminating: this.#terminating.includes(endpoint),
      active: endpoint.active,
    }));
    return { id: this.id, broken: this.config?.broken, endpoints };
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
