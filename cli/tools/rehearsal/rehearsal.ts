import type { SortedChanges } from '../../../dataplane/http/changes.ts';
import { Environment } from '../../../dataplane/runtime/environment.ts';
import { firstHeader } from '../../../dataplane/http/headers.ts';
import { PortListeners } from '../../../dataplane/listeners/port-listeners.ts';
import { FEATURES } from '../../../dataplane/runtime/features.ts';
import { Hosting } from '../../../dataplane/runtime/host.ts';
import { PolicySet } from '../../../dataplane/runtime/policy-set.ts';
import { Dispatcher } from '../../../dataplane/listeners/dispatcher.ts';
import { Diversions } from '../../../dataplane/routing/diversions.ts';
import { HttpRoutes, prepareRoute } from '../../../dataplane/routing/http-routes.ts';
import type { MatchInput } from '../../../dataplane/routing/match.ts';
import type { RuleHandler } from '../../../dataplane/routing/rule-handler.ts';
import { RouteMeter } from '../../../dataplane/telemetry/route-meter.ts';
import type { AuthPolicyConfig } from '../../../common/config/auth.ts';
import type { ListenerResource, PolicyResource } from '../../../common/config/resources.ts';
import type { Model } from './model.ts';
import { type Observations, Observer } from './observer.ts';
import { type BackendReply, Probe } from './probe.ts';
import type { ParsedRequest, TrialRequest } from './request.ts';
import { authStandIns } from './stand-in-auth.ts';
import { standInBackends } from './stand-in-backends.ts';
import { standInSigningKey } from './stand-in-objects.ts';

const DEADLINE_MS = 30_000;

export interface Trial extends Observations {
  probe: Probe;
}

/** Remembers what the router was asked. A preflight makes it look twice, and a write to a cached route too. */
class WatchedRoutes extends HttpRoutes {
  lookups: { request: MatchInput; found: RuleHandler | undefined }[] = [];

  override find(listener: string, request: MatchInput): RuleHandler | undefined {
    const found = super.find(listener, request);
    const { method, host, path, search, authority, bodyLength, hopFields } = request;
    const headers = request.headers.slice();
    this.lookups.push({
      request: { method, host, path, search, authority, bodyLength, hopFields, headers },
      found,
    });
    return found;
  }
}

/** Every decision is logged, nothing needs Redis, and a made-up caller never gets a token that a backend trusts. */
function forRehearsal(policy: PolicyResource): PolicyResource {
  if (policy.kind !== 'AuthPolicy') return policy;
  const { authentication, forward } = policy.config;
  const config: AuthPolicyConfig = {
    ...policy.config,
    audit: 'All',
    authentication: authentication.map((each) =>
      each.type === 'hmac' ? { ...each, nonceStore: 'Memory' } : each,
    ),
    forward: { ...forward, token: forward.token && { ...forward.token, signingKeys: [standInSigningKey()] } },
  };
  return { ...policy, config };
}

/** One Gateway's real pipeline, from the dispatcher to the call of a backend, with no socket at either end. */
export class Rehearsal {
  readonly #observer = new Observer();
  readonly #diversions = new Diversions();
  readonly #config: SortedChanges;
  readonly #environment: Environment;
  readonly #policies: PolicySet;
  readonly #routes: WatchedRoutes;

  /** `online` lets AuthPolicies call their issuers and authorizers. Nothing else is ever called. */
  static async start(model: Model, gateway: string, online: boolean): Promise<Rehearsal> {
    const rehearsal = new Rehearsal(model, gateway, online);
    await rehearsal.#load();
    return rehearsal;
  }

  private constructor({ configs, inventory, inCluster }: Model, gateway: string, online: boolean) {
    const config = (this.#config = configs.get(gateway)!);
    const metrics = this.#observer;
    const { log } = metrics;
    const backends = standInBackends(config, inventory);
    const auth = config.policy.upserts.flatMap((each) =>
      each.kind === 'AuthPolicy' ? [[each.id, each.config] as const] : [],
    );
    this.#environment = new Environment({ gateway, log, inCluster });
    const given = { gateway, log, metrics, inCluster, redis: () => undefined, controller: () => undefined };
    const { host } = new Hosting(given, undefined, { authStandIns: authStandIns(new Map(auth), online) });
    this.#policies = new PolicySet(host, FEATURES);
    this.#routes = new WatchedRoutes(
      {
        log,
        diversions: this.#diversions,
        backend: (id) => backends.get(id),
        enforcement: (ids, rule) => this.#policies.enforcement(ids, rule),
      },
      (route) => new RouteMeter(metrics, gateway, route),
    );
  }

  async #load(): Promise<void> {
    const { settings, policy, httpRoute } = this.#config;
    for (const each of settings.upserts) {
      const local = { ...each, redis: undefined, tracing: undefined, logLevel: 'info' as const };
      (
        await this.#environment.prepare({ ...this.#config, settings: { upserts: [local], removedIds: [] } })
      ).commit([]);
    }
    await this.#diversions.prepare(httpRoute.upserts);
    const policies = { upserts: policy.upserts.map(forRehearsal), removedIds: [] };
    (await this.#policies.prepare({ ...this.#config, policy: policies })).commit([]);
    this.#routes.update(httpRoute.upserts.map(prepareRoute), [], []);
  }

  /** One at a time. `listener` is the one that the client connects to. */
  async send(
    listener: ListenerResource,
    request: TrialRequest,
    parsed: ParsedRequest,
    backendReply: BackendReply = {},
  ): Promise<Trial> {
    const { address, body } = parsed;
    const connection = {
      address,
      trusted: this.#environment.isTrustedProxy(address),
      port: listener.port,
      tls: parsed.secure ? { listener: listener.id, clientCertificate: undefined } : undefined,
    };
    const head = parsed.head();
    if (firstHeader(head.headers, 'content-type')?.startsWith('application/grpc')) head.version = '2';
    const probe = new Probe(this.#dispatcher(listener.port), connection, head, {
      request,
      body,
      backendReply,
    });
    const deadline = setTimeout(() => {
      probe.undecided.add(`The request was still waiting after ${DEADLINE_MS / 1000} s.`);
      probe.abort('not_evaluated');
    }, DEADLINE_MS);
    this.#routes.lookups = [];
    probe.dispatch();
    await new Promise((resolve) => probe.onFinish(resolve));
    clearTimeout(deadline);
    // A shadow policy gives its verdict just after the request has gone on.
    await new Promise((resolve) => setImmediate(resolve));
    probe.matched = this.#routes.lookups.find(({ found }) => found === probe.rule)?.request;
    return { probe, ...this.#observer.take() };
  }

  close(): void {
    this.#policies.close();
  }

  #dispatcher(port: number): Dispatcher {
    const listeners = new PortListeners();
    listeners.replace(
      this.#config.listener.upserts
        .filter((each) => each.port === port && each.protocol !== 'UDP')
        .map((each) => ({ ...each, terminator: undefined, requiresClientCertificate: false })),
    );
    const parts = {
      log: this.#observer.log,
      environment: this.#environment,
      httpRoutes: this.#routes,
      observers: this.#policies.observers,
      recorder: { request(): void {} },
      overload: { shedding: false },
    };
    return new Dispatcher(parts, listeners);
  }
}
