import { backendsOf, destinationsOf, type HttpRouteResource } from '../../common/config/routes.ts';
import type { Part, Prepared, SortedChanges } from '../http/changes.ts';
import type { Split } from '../http/destination.ts';
import type { RouteMeter } from '../telemetry/route-meter.ts';
import { type CompiledMatch, compileMatch, type MatchInput } from './match.ts';
import { Router } from './router.ts';
import { type RuleContext, RuleHandler } from './rule-handler.ts';

interface PreparedRoute {
  route: HttpRouteResource;
  matches: { rule: number; match: CompiledMatch }[];
  /** By rule, if any has a canary. */
  splits: (Split | undefined)[] | undefined;
}

interface InstalledRoute extends PreparedRoute {
  meter: RouteMeter;
  withdrawals: (() => void)[];
}

/** Does all that can fail, so that installing the route cannot. */
async function prepareRoute(route: HttpRouteResource, context: RuleContext): Promise<PreparedRoute> {
  if (route.attachments.some(({ policies }) => policies.length !== route.rules.length)) {
    throw new Error(`${route.id} does not list the policies of each rule`);
  }
  const matches = route.rules.flatMap(({ matches }, rule) =>
    matches.map((match) => ({ rule, match: compileMatch(match) })),
  );
  let splits: PreparedRoute['splits'];
  for (const [rule, { canary }] of route.rules.entries()) {
    if (canary !== undefined) (splits ??= [])[rule] = await context.split(canary);
  }
  // The copy has no spare room, which would add up over thousands of routes.
  return { route, matches: matches.slice(), splits };
}

/** The ids of the policies, backends and destinations that are built into the route's handlers. */
function dependenciesOf(route: HttpRouteResource): Set<string> {
  return new Set([
    ...route.attachments.flatMap(({ policies }) => policies.flat()),
    ...route.rules.flatMap(backendsOf),
    ...route.rules.flatMap(destinationsOf),
  ]);
}

/** A Gateway's HTTP and gRPC routes. A change rebuilds only the handlers that it touches. */
export class HttpRoutes implements Part {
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

  async prepare({ httpRoute }: SortedChanges): Promise<Prepared> {
    const routes: PreparedRoute[] = [];
    for (const route of httpRoute.upserts) routes.push(await prepareRoute(route, this.#context));
    return { commit: (replaced) => this.#update(routes, httpRoute.removedIds, replaced) };
  }

  close(): void {
    this.#update([], [...this.#installed.keys()], []);
  }

  #update(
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

  #install({ route, matches, splits }: PreparedRoute): void {
    const meter = this.#withdraw(route.id)?.meter ?? this.#newMeter(route.id);
    const withdrawals = route.attachments.map((attachment) => {
      const handlers = route.rules.map(
        (_, rule) => new RuleHandler(route, rule, attachment, meter, this.#context, splits?.[rule]),
      );
      const candidates = matches.map(({ rule, match }, position) => ({
        match,
        seniority: route.seniority,
        position,
        target: handlers[rule]!,
      }));
      return this.#router.add(attachment.listener, attachment.hostnames, candidates);
    });
    this.#installed.set(route.id, { route, matches, splits, meter, withdrawals });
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
