import type { CanaryConfig } from '../../common/config/canary.ts';
import type { DestinationResource } from '../../common/config/resources.ts';
import type { Part, Prepared, SortedChanges } from '../http/changes.ts';
import type {
  DestinationKind,
  DestinationRule,
  PreparedDestination,
  Split,
  SplitKind,
} from '../http/destination.ts';
import type { Feature, Handler, Host, Step } from '../http/feature.ts';
import { PROBLEMS } from '../http/problems.ts';
import type { Destination } from '../routing/rule-handler.ts';

/** Counts its users: the config that has it, and each request on its way there. The last one closes it. */
class Counted implements Destination {
  readonly resource: DestinationResource;
  readonly #prepared: PreparedDestination;
  readonly #log: Host['log'];
  #users = 1;

  constructor(resource: DestinationResource, prepared: PreparedDestination, log: Host['log']) {
    this.resource = resource;
    this.#prepared = prepared;
    this.#log = log;
  }

  readonly hold: Step = (exchange) => {
    this.#users++;
    exchange.onFinish(this.release);
    return true;
  };

  readonly release = (): void => {
    if (--this.#users === 0) this.#guarded(() => this.#prepared.close?.());
  };

  handler(rule: DestinationRule): Handler | undefined {
    const handler = this.#guarded(() => this.#prepared.handler(rule));
    if (handler === undefined) return undefined;
    return (exchange) => {
      if (exchange.finished) return;
      // A detached subrequest may outlast the request that began it, or even start after it.
      if (this.#users === 0) return exchange.refuse(PROBLEMS.noEndpoint);
      void this.hold(exchange);
      exchange.trace?.(this.resource.id, 'started');
      handler(exchange);
    };
  }

  /** A commit cannot be undone halfway. */
  #guarded<Result>(call: () => Result): Result | undefined {
    try {
      return call();
    } catch (error) {
      this.#log.error({ destination: this.resource.id, reason: String(error) }, 'a destination failed');
      return undefined;
    }
  }
}

/** A Gateway's destinations, and the source of its canaries' splits. It commits after the backends and before the routes. */
export class DestinationSet implements Part {
  readonly #host: Host;
  readonly #features: readonly Feature[];
  readonly #kinds = new Map<string, DestinationKind>();
  readonly #destinations = new Map<string, Counted>();
  #splits: SplitKind | undefined;

  constructor(host: Host, features: readonly Feature[]) {
    this.#features = features;
    this.#host = host;
  }

  get(id: string): Destination | undefined {
    return this.#destinations.get(id);
  }

  async split(config: CanaryConfig): Promise<Split> {
    this.#splits ??= await this.#features.find((feature) => feature.role === 'split')!.load(this.#host);
    return this.#splits.prepare(config);
  }

  async prepare({ destination: { upserts, removedIds } }: SortedChanges): Promise<Prepared> {
    const ids = [...removedIds, ...upserts.map(({ id }) => id)];
    const old = ids.flatMap((id) => this.#destinations.get(id) ?? []);
    const fresh: Counted[] = [];
    for (const resource of upserts) fresh.push(...(await this.#prepareOne(resource)));
    return {
      commit: (replaced) => {
        for (const id of ids) this.#destinations.delete(id);
        for (const each of fresh) this.#destinations.set(each.resource.id, each);
        for (const id of [...ids, ...this.#usersOf(replaced)]) replaced.push(id);
      },
      retire: () => old.forEach(({ release }) => release()),
      discard: () => fresh.forEach(({ release }) => release()),
    };
  }

  close(): void {
    for (const { release } of this.#destinations.values()) release();
    this.#destinations.clear();
  }

  #usersOf(backends: readonly string[]): string[] {
    if (backends.length === 0) return [];
    const ids = new Set(backends);
    return [...this.#destinations.values()].flatMap(({ resource }) =>
      resource.backends.some((id) => ids.has(id)) ? resource.id : [],
    );
  }

  async #prepareOne(resource: DestinationResource): Promise<Counted[]> {
    const { log } = this.#host;
    try {
      const feature = this.#features.find(({ kind }) => kind === resource.kind);
      if (feature?.role !== 'destination') throw new Error(`${resource.kind} needs a newer proxy`);
      const kind = this.#kinds.get(resource.kind) ?? (await feature.load(this.#host));
      this.#kinds.set(resource.kind, kind);
      return [new Counted(resource, await kind.prepare(resource.id, resource.config), log)];
    } catch (error) {
      log.error({ destination: resource.id, reason: String(error) }, 'a destination failed');
      return [];
    }
  }
}
