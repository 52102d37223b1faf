import type { Settings } from '../../common/config/settings.ts';
import type { Exchange, Problem } from '../http/exchange.ts';
import { preflightMethod } from '../routing/filters/cors.ts';
import type { Listener, PortListeners } from './listener.ts';
import type { GatewayParts } from './parts.ts';
import { OVERLOADED } from '../memory/overload.ts';
import type { HttpHandler } from '../http/server.ts';
import { removeMeshHeaders } from '../http/mesh-headers.ts';
import { applyForwarded } from '../routing/forwarded.ts';
import { assignRequestId, hostOf, normaliseTarget } from '../routing/normalise.ts';
import { RuleHandler } from '../routing/rule-handler.ts';
import { beginStory, endStory, tellsStories } from '../telemetry/story.ts';
import type { Arrival, Step } from '../http/feature.ts';
import { runSteps } from '../http/run-steps.ts';

const NO_ROUTE: Problem = { status: 404, code: 'route_not_found', detail: 'No route matches this request.' };
const MISDIRECTED: Problem = {
  status: 421,
  code: 'misdirected_request',
  detail: 'This connection was not made for this host. Send the request on a new one.',
};

/** The first phases for each request on one port: normalise, choose the listener, run its filters, match. */
export class Dispatcher implements HttpHandler {
  readonly #parts: GatewayParts;
  readonly #listeners: PortListeners;

  constructor(parts: GatewayParts, listeners: PortListeners) {
    this.#parts = parts;
    this.#listeners = listeners;
  }

  get settings(): Settings {
    return this.#parts.environment.settings;
  }

  failed({ requestId, rule }: Exchange, error: unknown): void {
    this.#parts.log.error({ requestId, route: rule?.route, reason: String(error) }, 'a request failed');
  }

  finished(exchange: Exchange): void {
    const { rule } = exchange;
    if (tellsStories(this.#parts.log)) endStory(this.#parts.log, exchange);
    this.#parts.recorder.request(exchange, rule instanceof RuleHandler ? rule.meter : undefined);
  }

  request(exchange: Exchange): void {
    const { environment } = this.#parts;
    assignRequestId(exchange);
    applyForwarded(exchange, environment.isTrustedProxy);
    if (environment.settings.backendRouting !== undefined) removeMeshHeaders(exchange.headers);
    if (exchange.target === '*' && exchange.method === 'OPTIONS') {
      this.unrouted(exchange);
      return exchange.respond(204, []);
    }
    const problem = normaliseTarget(exchange);
    if (problem !== undefined) return exchange.refuse(problem);
    if (this.#parts.overload.shedding)
      return exchange.refuse({ ...OVERLOADED, headers: ['retry-after', '1'] });
    environment.tracing?.begin(exchange);
    const listener = this.#listenerFor(exchange);
    if ('status' in listener) this.#serve(exchange, listener);
    else if (listener.steps === undefined) this.#serve(exchange, this.#match(exchange, listener));
    else void this.#filterAndServe(exchange, listener, listener.steps);
  }

  async #filterAndServe(exchange: Exchange, listener: Listener, steps: readonly Step[]): Promise<void> {
    try {
      if (await runSteps(steps, exchange)) this.#serve(exchange, this.#match(exchange, listener));
    } catch (error) {
      exchange.fail(error);
    }
  }

  #serve(exchange: Exchange, outcome: RuleHandler | Problem): void {
    if (tellsStories(this.#parts.log))
      beginStory(this.#parts.log, exchange, outcome instanceof RuleHandler ? outcome : undefined);
    if (outcome instanceof RuleHandler) outcome.handle(exchange);
    else if (outcome !== NO_ROUTE) exchange.refuse(outcome);
    else if (this.#arrivals(exchange).every(({ admit }) => admit(exchange))) exchange.refuse(outcome);
  }

  unrouted(exchange: Exchange): void {
    const arrivals = this.#arrivals(exchange);
    if (arrivals.length > 0 && exchange.requestId === '') {
      assignRequestId(exchange);
      applyForwarded(exchange, this.#parts.environment.isTrustedProxy);
      normaliseTarget(exchange);
    }
    for (const arrival of arrivals) arrival.attend(exchange);
  }

  /** Those of the listener that the request is for, or of the Gateway if it is for none. */
  #arrivals({ connection, authority }: Exchange): readonly Arrival[] {
    const { http, withPolicies } = this.#listeners;
    if (withPolicies.size === 0) return [];
    const id = connection.tls?.listener ?? http.mostSpecific(hostOf(authority) ?? '')?.id;
    const policies =
      id === undefined ? withPolicies.values().next().value!.gatewayPolicies : withPolicies.get(id)?.policies;
    return this.#parts.arrivals(policies ?? []);
  }

  #listenerFor(exchange: Exchange): Listener | Problem {
    const { tls } = exchange.connection;
    const listener = (tls === undefined ? this.#listeners.http : this.#listeners.secure).mostSpecific(
      exchange.host,
    );
    if (listener === undefined) return NO_ROUTE;
    if (tls !== undefined && tls.listener !== listener.id) return MISDIRECTED;
    // The connection can be older than the listener's demand for a client certificate.
    if (listener.requiresClientCertificate && tls?.clientCertificate === undefined) return MISDIRECTED;
    return listener;
  }

  #match(exchange: Exchange, listener: Listener): RuleHandler | Problem {
    const { httpRoutes } = this.#parts;
    const method = preflightMethod(exchange);
    if (method !== undefined) {
      // A rule that matches only POST must still answer the preflight for a POST.
      const { host, path, search, headers } = exchange;
      const intended = httpRoutes.find(listener.id, { method, host, path, search, headers });
      if (intended?.hasCors) return intended;
    }
    const rule = httpRoutes.find(listener.id, exchange);
    if (rule === undefined) return NO_ROUTE;
    const { observers } = this.#parts;
    for (let i = 0; i < observers.length; i++)
      observers[i]!.matched!(exchange, rule, listener.id, httpRoutes);
    return rule;
  }
}
