import { divertedBackends, type HttpRouteResource } from '../../common/config/routes.ts';
import { isKnownFilter } from './filters/steps.ts';
import type { RouteMeter } from '../telemetry/route-meter.ts';
import { type CompiledMatch, compileMatch, type MatchInput } from './match.ts';
import { Router } from './router.ts';
import { type RuleContext, RuleHandler } from './rule-handler.ts';

export interface PreparedRoute {
  route: HttpRouteResource;
  matches: { rule: number; match: CompiledMatch }[];
}

interface InstalledRoute extends PreparedRoute {
  meter: RouteMeter;
  withdrawals: (() => void)[];
}

/** Does all that can fail, so that installing the route cannot. */
export function prepareRoute(route: HttpRouteResource): PreparedRoute {
  const unknown = filtersOf(route).find((filter) => !isKnownFilter(filter));
  if (unknown) throw new Error(`${route.id} has a ${unknown.type} filter, which needs a newer proxy`);
  if (route.attachments.some(({ policies }) => policies.length !== route.rules.length)) {
    throw new Error(`${route.id} does not list the policies of each rule`);
  }
  const matches = route.rules.flatMap(({ matches }, rule) =>
    matches.map((match) => ({ rule, match: compileMatch(match) })),
  );
  // The copy has no spare room, which would add up over thousands of routes.
  return { route, matches: matches.slice() };
}

function filtersOf(route: HttpRouteResource): HttpRouteResource['rules'][number]['filters'] {
  return route.rules.flatMap((rule) => [rule, ...rule.backends].flatMap(({ filters }) => filters ?? []));
}

/** The ids of the policies and backends that are built into the route's handlers. */
function dependenciesOf(route: HttpRouteResource): Set<string> {
  return new Set([
    ...route.attachments.flatMap(({ policies }) => policies.flat()),
    ...route.rules.flatMap(({ backends }) => backends.flatMap(({ backend }) => backend ?? [])),
    ...route.rules.flatMap(divertedBackends),
    ...filtersOf(route).flatMap((filter) => (filter.type === 'Mirror' ? filter.backend : [])),
  ]);
}

/** A Gateway's HTTP and gRPC routes. A change rebuilds only the handlers that it touches. */
export class HttpRoutes {
  readonly #router = new Router<RuleHandler>();
  readonly #installed = new Map<string, InstalledRoute>();
  readonly #dependents = new Map<string, Set<string>>();
  readonly #context: RuleContext;
  readonly #newMeter: (route: string) => RouteMeter;

  constructor(context: RuleContext, newMeter: (route: string) => RouteMeter) {
    this.#context = context;
    this.#newMeter = newMeter;
  }

  find(listener: string, request: MatchInput): RuleHandler | undefined {
    return this.#router.find(listener, request);
  }

  /** `replaced` has the ids of the policies and backends whose objects are new or gone. */
  update(
    upserts: readonly PreparedRoute[],
    removedIds: readonly string[],
    replaced: readonly string[],
  ): void {
    for (const id of removedIds) this.#withdraw(id)?.meter.release();
    const stale = new Set(replaced.flatMap((id) => [...(this.#dependents.get(id) ?? [])]));
    for (const { route } of upserts) stale.delete(route.id);
    for (const id of stale) this.#install(this.#installed.get(id)!);
    for (const prepared of upserts) this.#install(prepared);
  }

  #install({ route, matches }: PreparedRoute): void {
    const meter = this.#withdraw(route.id)?.meter ?? this.#newMeter(route.id);
    const withdrawals = route.attachments.map((attachment) => {
      const handlers = route.rules.map(
        (_, rule) => new RuleHandler(route, rule, attachment, meter, this.#context),
      );
      const candidates = matches.map(({ rule, match }, position) => ({
        match,
        seniority: route.seniority,
        position,
        target: handlers[rule]!,
      }));
      return this.#router.add(attachment.listener, attachment.hostnames, candidates);
    });
    this.#installed.set(route.id, { route, matches, meter, withdrawals });
    for (const id of dependenciesOf(route)) {
      this.#dependents.set(id, (this.#dependents.get(id) ?? new Set()).add(route.id));
    }
  }

  #withdraw(routeId: string): InstalledRoute | undefined {
    const installed = this.#installed.get(routeId);
    if (installed === undefined) return undefined;
    this.#installed.delete(routeId);
    for (const withdraw of installed.withdrawals) withdraw();
    for (const id of dependenciesOf(installed.route)) {
      const routes = this.#dependents.get(id)!;
      routes.delete(routeId);
      if (routes.size === 0) this.#dependents.delete(id);
    }
    return installed;
  }
}
