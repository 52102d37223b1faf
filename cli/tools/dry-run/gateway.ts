import { pino } from 'pino';
import type { ListenerResource, Resource } from '../../../common/config/resources.ts';
import { Metrics } from '../../../common/ops/metrics.ts';
import { firstHeader } from '../../../dataplane/http/headers.ts';
import { Dispatcher } from '../../../dataplane/listeners/dispatcher.ts';
import { buildListener, PortListeners } from '../../../dataplane/listeners/listener.ts';
import type { MatchInput } from '../../../dataplane/routing/match.ts';
import { FEATURES } from '../../../dataplane/runtime/features.ts';
import { Gateway } from '../../../dataplane/runtime/gateway.ts';
import { type BackendReply, DryRun } from './exchange.ts';
import type { Model } from './model.ts';
import type { DryRunRequest, ParsedRequest } from './request.ts';
import { standInAuth } from './stand-in-auth.ts';
import { standInBackends } from './stand-in-backends.ts';
import { Outbound, type OutboundOptions } from '../../../common/ops/outbound.ts';
import type { SortedChanges } from '../../../dataplane/http/changes.ts';

const DEADLINE_MS = 30_000;

/** Leaves out all that would bind a port, look up a name, probe health or dial Redis or a collector. */
function offline(resource: Resource): Resource[] {
  switch (resource.type) {
    case 'listener':
    case 'endpoints':
      return [];
    case 'backend':
      return [{ type: 'backend', id: resource.id, protocol: resource.protocol }];
    case 'settings':
      return [{ ...resource, redis: undefined, tracing: undefined }];
    default:
      return [resource];
  }
}

/** A real Gateway, with no socket at either end. */
export class DryRunGateway {
  readonly #gateway: Gateway;
  readonly #config: SortedChanges;
  #current: DryRun | undefined;
  /** What the router was asked. A preflight makes it look twice, and a write to a cached route too. */
  #lookups: { request: MatchInput; found: unknown }[] = [];

  /** `online` lets features call other services, such as an issuer. Nothing else is ever called. */
  static async start(model: Model, name: string, online: boolean): Promise<DryRunGateway> {
    const dry = new DryRunGateway(model, name, online);
    const upserts = Object.values(dry.#config).flatMap((changes): Resource[] => changes.upserts);
    await dry.#gateway.apply({ upserts: upserts.flatMap(offline), removals: [] });
    standInBackends(dry.#gateway.backends, dry.#config, model.inventory);
    return dry;
  }

  private constructor({ configs, inCluster }: Model, name: string, online: boolean) {
    const options = { address: undefined, inCluster, accessLog: false, log: pino({}, { write() {} }) };
    this.#gateway = new Gateway(
      name,
      options,
      new Metrics(),
      { shedding: false, critical: false },
      undefined,
      {
        features: FEATURES.map((feature) => standInAuth(feature, online)),
        host: {
          listeners: () => this.#config.listener.upserts,
          ...(!online && { outbound: (asked) => this.#standInOutbound({ ...asked, inCluster }) }),
        },
      },
    );
    this.#config = configs.get(name)!;
    const { httpRoutes } = this.#gateway.served;
    const find = httpRoutes.find.bind(httpRoutes);
    httpRoutes.find = (listener, asked) => {
      const found = find(listener, asked);
      const { method, host, path, search, authority, bodyLength, hopFields, headers } = asked;
      const request = { method, host, path, search, authority, bodyLength, hopFields, headers: [...headers] };
      this.#lookups.push({ request, found });
      return found;
    };
  }

  /** One at a time. `listener` is the one that the client connects to. */
  async send(
    listener: ListenerResource,
    request: DryRunRequest,
    parsed: ParsedRequest,
    backendReply: BackendReply = {},
  ): Promise<DryRun> {
    const { address, body } = parsed;
    const connection = {
      address,
      trusted: this.#gateway.served.environment.isTrustedProxy(address),
      port: listener.port,
      tls: parsed.secure ? { listener: listener.id, clientCertificate: undefined } : undefined,
    };
    const head = parsed.head();
    if (firstHeader(head.headers, 'content-type')?.startsWith('application/grpc')) head.version = '2';
    const run = new DryRun(this.#dispatcher(listener.port), connection, head, {
      request,
      body,
      backendReply,
    });
    const deadline = setTimeout(() => {
      run.undecided.add(`The request was still waiting after ${DEADLINE_MS / 1000} s.`);
      run.abort('not_evaluated');
    }, DEADLINE_MS);
    this.#current = run;
    this.#lookups = [];
    run.dispatch();
    await new Promise((resolve) => run.onFinish(resolve));
    clearTimeout(deadline);
    // A shadow policy gives its verdict just after the request has gone on.
    await new Promise((resolve) => setImmediate(resolve));
    run.matched = this.#lookups.find(({ found }) => found === run.rule)?.request;
    run.destination = this.#config.destination.upserts.find(({ id }) => run.traced.has(id))?.id;
    return run;
  }

  close(): Promise<void> {
    return this.#gateway.close(0);
  }

  /** Names only the origin, as the rest of a URI may hold a secret. */
  async #standInOutbound(options: OutboundOptions): Promise<Outbound> {
    const outbound = await Outbound.create(options);
    outbound.call = async (uri) => {
      this.#current?.undecided.add(
        `The request needs an answer from ${new URL(uri).origin}. Allow calls with --online.`,
      );
      throw new Error('a dry run makes no calls');
    };
    return outbound;
  }

  /** What a port does once the handshake is over. */
  #dispatcher(port: number): Dispatcher {
    const listeners = new PortListeners();
    listeners.replace(
      this.#config.listener.upserts
        .filter((each) => each.port === port && each.protocol !== 'UDP')
        .map((each) => buildListener({ ...each, tls: undefined }, this.#gateway.served)),
    );
    return new Dispatcher(this.#gateway.served, listeners);
  }
}
