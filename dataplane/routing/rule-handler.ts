import type { CanaryConfig } from '../../common/config/canary.ts';
import type {
  ConditionalOverride,
  HttpAttachment,
  HttpRouteResource,
  Match,
  WeightedBackend,
} from '../../common/config/routes.ts';
import { unmarkWrite } from '../http/etag-marks.ts';
import type { DestinationRule, Side, Split } from '../http/destination.ts';
import type { Exchange, MatchedRule, Problem } from '../http/exchange.ts';
import { filterSteps } from './filters/build.ts';
import type { Arrival, Enforcement, Handler, Step } from '../http/feature.ts';
import { runSteps } from '../http/run-steps.ts';
import { rootOf, Subrequest } from '../http/subrequest.ts';
import type { RouteMeter } from '../telemetry/route-meter.ts';
import type { Backend } from '../upstream/backend.ts';
import { Bindings } from '../upstream/bindings.ts';
import { forward, type ForwardOptions } from '../upstream/forward.ts';
import { mirror } from '../upstream/mirror.ts';
import { routeTemplate } from './route-template.ts';
import { Sessions } from './session.ts';
import { WeightedChoice } from './weighted.ts';

const INVALID_ROUTE: Problem = {
  status: 500,
  code: 'invalid_route',
  detail: "The route is misconfigured. The route's status says why.",
};
const INVALID_BACKEND: Problem = {
  status: 500,
  code: 'invalid_backend',
  detail: "The route has no valid backend for this request. The route's status says why.",
};

export interface Destination {
  /** Keeps it open until the request has ended, as it may be replaced while the request waits for a policy. */
  hold: Step;
  handler(rule: DestinationRule): Handler | undefined;
}

export interface RuleContext {
  destination(id: string): Destination | undefined;
  split(config: CanaryConfig): Promise<Split>;
  backend(id: string): Backend | undefined;
  enforcement(ids: readonly string[], rule: MatchedRule): Enforcement;
  arrivals(ids: readonly string[]): readonly Arrival[];
}

/** One backend of a rule, with every step on the way to it. */
interface Target {
  backend: Backend | undefined;
  weight: number;
  steps: Step[];
  deliver: Handler;
}

interface Canary {
  split: Split;
  choose: Step;
  send: Handler;
}

const BROKEN_RULE: Enforcement = { steps: [refuseInvalidRoute], afterFilters: [], layers: [] };

/** Takes a matched request through CORS, policies and filters to a backend. */
export class RuleHandler implements MatchedRule {
  readonly route: string;
  readonly rule: string;
  readonly grpc: boolean;
  readonly concessions: readonly ConditionalOverride[] | undefined;
  readonly labels: MatchedRule['labels'];
  readonly levels: MatchedRule['levels'];
  readonly meter: RouteMeter;
  readonly hasCors: boolean;
  readonly filtersReplies: boolean;
  readonly #matches: readonly Match[];
  readonly #options: ForwardOptions;
  readonly #targets: Target[];
  readonly #choice: WeightedChoice<Target>;
  readonly #sessions: Sessions | undefined;

  constructor(
    route: HttpRouteResource,
    index: number,
    { policies, concessions, levels }: HttpAttachment,
    meter: RouteMeter,
    context: RuleContext,
    split: Split | undefined,
  ) {
    const rule = route.rules[index]!;
    this.route = route.id;
    this.rule = rule.name ?? String(index);
    this.grpc = route.grpc;
    this.#matches = rule.matches;
    this.concessions = concessions?.filter((each) => each.rule === index);
    this.labels = route.labels;
    this.levels = levels?.[index];
    this.meter = meter;
    const allFilters = [rule, ...rule.backends].flatMap(({ filters = [] }) => filters);
    this.hasCors = allFilters.some(({ type }) => type === 'Cors');
    this.filtersReplies = allFilters.some(({ type }) => type === 'ResponseHeaders');
    this.#sessions = rule.session && new Sessions(rule.session);
    this.#options = {
      http2: route.grpc,
      requestTimeoutMs: rule.requestTimeoutMs ?? 0,
      backendTimeoutMs: rule.backendTimeoutMs ?? 0,
      retry: rule.retry,
    };

    const enforcement = rule.broken === undefined ? context.enforcement(policies[index]!, this) : BROKEN_RULE;
    const admissions = context.arrivals(policies[index]!).map(({ admit }) => admit);
    // A rule with nowhere to send a request still runs its steps: one of them may be a redirect.
    const backends: WeightedBackend[] = rule.backends.some(({ weight }) => weight > 0)
      ? rule.backends
      : [...rule.backends, { weight: 1 }];
    const canary = split && this.#canaryOf(split, context.backend(rule.canary!.backend));
    this.#targets = backends.map(({ backend: id, weight, destination: named, filters = [] }) => {
      const destination = named === undefined ? undefined : context.destination(named);
      const backend = id === undefined ? undefined : context.backend(id);
      const steps = filterSteps([...rule.filters, ...filters], {
        matches: rule.matches,
        backend: context.backend,
        mirrorTo: (mirrored) => this.#mirrorTo(context.backend(mirrored)),
      });
      const stable = destination?.handler(this.#destinationRule(context)) ?? this.#sendTo(backend);
      const send = canary?.split.handler(stable, canary.send) ?? stable;
      return {
        backend,
        weight,
        steps: admissions.concat(
          steps.beforePolicies,
          destination?.hold ?? [],
          enforcement.steps,
          canary?.choose ?? [],
          steps.afterPolicies,
          enforcement.afterFilters,
          steps.mirrors,
        ),
        deliver: enforcement.layers.reduceRight((next, layer) => layer(next), send),
      };
    });
    this.#choice = new WeightedChoice(this.#targets.map((item) => ({ item, weight: item.weight })));
  }

  handle(exchange: Exchange): void {
    exchange.rule = this;
    const kept = this.#boundTarget(exchange) ?? this.#sessions?.targetOf(exchange, this.#targets);
    const { steps, deliver } = kept ?? this.#choice.next()!;
    const passed = runSteps(steps, exchange);
    if (passed === true) deliver(exchange);
    else if (passed !== false) deliverAfter(passed, exchange, deliver);
  }

  templateFor(path: string): string | undefined {
    return routeTemplate(this.#matches, path);
  }

  /** A handshake that authenticates a connection must go on at the backend where it began. */
  #boundTarget(exchange: Exchange): Target | undefined {
    return Bindings.of(exchange)?.choose(exchange, this.#targets);
  }

  // Handlers are made here and not in the constructor, whose whole scope each would keep alive.

  #sendTo(backend: Backend | undefined): Handler {
    return (exchange) => this.#send(exchange, backend);
  }

  #mirrorTo(backend: Backend | undefined): Handler {
    return (exchange) => backend && mirror(exchange, backend, this.#options);
  }

  #destinationRule(context: RuleContext): DestinationRule {
    return {
      options: this.#options,
      sender(id) {
        const backend = context.backend(id);
        return (
          backend &&
          ((exchange, options) => {
            unmarkWrite(exchange);
            forward(exchange, backend, options);
          })
        );
      },
    };
  }

  #canaryOf(split: Split, backend: Backend | undefined): Canary {
    const hasEndpoints = (): boolean => Boolean(backend?.endpoints.length);
    const choose = split.step(hasEndpoints, (exchange) => this.#sessionSide(exchange, backend));
    return { split, choose, send: this.#sendTo(backend) };
  }

  #sessionSide(exchange: Exchange, canary: Backend | undefined): Side | undefined {
    if (Bindings.of(exchange)?.has(exchange, canary)) return 'canary';
    if (this.#boundTarget(exchange) !== undefined) return 'stable';
    const target = this.#sessions?.targetOf(exchange, [...this.#targets, { backend: canary }]);
    return target && (target.backend === canary ? 'canary' : 'stable');
  }

  #send(exchange: Exchange, backend: Backend | undefined): void {
    if (backend === undefined) return exchange.refuse(INVALID_BACKEND);
    const http2 = exchange instanceof Subrequest && exchange.http2;
    const options = http2 ? { ...this.#options, http2 } : this.#options;
    unmarkWrite(exchange);
    forward(exchange, backend, options, this.#sessions?.pin(rootOf(exchange), backend));
  }
}

// Apart from `handle`, so that the synchronous path allocates no closure context.
function deliverAfter(verdict: Promise<boolean>, exchange: Exchange, deliver: Handler): void {
  verdict
    .then((passed) => passed && !exchange.finished && deliver(exchange))
    .catch((error: unknown) => exchange.fail(error));
}

function refuseInvalidRoute(exchange: Exchange): boolean {
  exchange.refuse(INVALID_ROUTE);
  return false;
}
