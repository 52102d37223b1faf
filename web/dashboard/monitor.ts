import { explain } from '../../cli/tools/explain/explain.ts';
import type { Explanation } from '../../cli/tools/explain/explanation.ts';
import { describeUnseen, type Inventory } from '../../cli/tools/inventory/inventory.ts';
import { modelOf } from '../../cli/tools/dry-run/model.ts';
import type { DryRunRequest } from '../../cli/tools/dry-run/request.ts';
import { Poller } from './poller.ts';
import type { Source } from './sources/source.ts';
import { History } from './traffic/history.ts';
import type { CanaryView, ConsumerView, Problem, RouteNode, Views } from './view.ts';
import { type Api, catalogueOf } from './views/catalogue.ts';
import { liveProblems, liveRoutes, routeMap } from './views/live-map.ts';
import { pageOf } from './views/paging.ts';
import { withStandInGateways } from './views/stand-in-gateways.ts';
import { objectProblems, canariesOf } from './views/status.ts';
import { type Topology, topologyOf } from './views/topology.ts';

const SCRAPE_MS = 2000;
const PROBLEMS_PER_PAGE = 5;
const NO_KEYS =
  "The dashboard holds no Consumer's key or password, so a real one is refused here. Name the Consumer instead.";

/** All that follows from one inventory. */
interface Picture {
  inventory: Inventory;
  /** The Gateways that are drawn, and may not be read. */
  standIns: Set<string>;
  problems: Problem[];
  topology: Topology;
  canaries: CanaryView[];
  consumers: ConsumerView[];
  apis: Map<string, Api>;
}

async function pictureOf(inventory: Inventory): Promise<Picture> {
  const { inventory: drawn, standIns } = withStandInGateways(inventory);
  const model = await modelOf(drawn);
  const problems = objectProblems(model, inventory);
  const consumers = inventory.objects
    .filter(({ kind }) => kind === 'Consumer')
    .map(({ metadata, spec }) => ({
      id: `${metadata.namespace}/${metadata.name}`,
      tier: (spec as { tier?: string } | undefined)?.tier ?? '',
    }));
  return {
    inventory,
    standIns,
    problems,
    consumers,
    topology: topologyOf(model, problems, standIns),
    canaries: canariesOf(model, problems),
    apis: catalogueOf(model),
  };
}

/** Follows a source while someone is looking, and answers the page's questions from what it last read. */
export class Monitor {
  readonly #source: Source;
  readonly #history = new History();
  readonly #objects: Poller;
  readonly #figures: Poller;
  #picture: Picture | undefined;
  #live: { routes: RouteNode[]; problems: Problem[] } | undefined;
  #unmeasured: string[] = [];

  constructor(source: Source) {
    this.#source = source;
    this.#objects = new Poller(source.refreshMs, async () => {
      const inventory = await source.load();
      if (inventory === this.#picture?.inventory) return;
      this.#picture = await pictureOf(inventory);
      this.#live = undefined;
    });
    this.#figures = new Poller(SCRAPE_MS, async () => {
      const { scrapes, blindSpots } = await source.scrape(
        this.#picture!.topology.gateways.map(({ id }) => id),
      );
      this.#history.record(Date.now(), scrapes);
      this.#unmeasured = blindSpots;
      this.#live = undefined;
    });
  }

  /** Throws if the source has never been read. */
  async wake(): Promise<void> {
    await this.#objects.wake();
    if (this.#picture === undefined) throw this.#objects.failure;
    // A pod that does not answer must not hold up the page.
    void this.#figures.wake();
  }

  /** Each needs a `wake` first. */
  readonly views: { [Name in keyof Views]: (query: URLSearchParams) => Views[Name] } = {
    summary: () => ({
      source: this.#source.name,
      gateways: this.#picture!.topology.gateways.map(({ id }) => id),
      problems: this.#current().problems.length,
      blindSpots: [
        ...describeUnseen(this.#picture!.inventory.unseen.filter(({ kind }) => kind !== 'Secret')),
        ...this.#unmeasured,
      ],
      failure: (this.#objects.failure ?? this.#figures.failure)?.message,
    }),
    problems: (query) =>
      pageOf(this.#current().problems, query, (each) => Object.values(each).join(' '), PROBLEMS_PER_PAGE),
    map: (query) => routeMap(this.#picture!.topology, this.#current().routes, query),
    plots: (query) => this.#history.plots(query.get('gateway') ?? '', query.get('route') ?? ''),
    canaries: (query) =>
      pageOf(this.#picture!.canaries, query, ({ id, route, phase }) => `${id} ${route} ${phase}`),
    consumers: (query) => {
      const all = this.#picture!.consumers.map((each) => ({ ...each, usage: this.#history.usage(each.id) }));
      all.sort((a, b) => (b.usage?.requests ?? 0) - (a.usage?.requests ?? 0));
      return pageOf(all, query, ({ id, tier }) => `${id} ${tier}`);
    },
    apis: (query) => {
      const all = [...this.#picture!.apis].flatMap(([id, { view }]) =>
        id === (query.get('api') ?? id) ? view : [],
      );
      return pageOf(all, query, ({ id, title, description }) => `${id} ${title} ${description}`);
    },
    operations: (query) => {
      const all = this.#picture!.apis.get(query.get('api') ?? '')?.operations ?? [];
      return pageOf(all, query, ({ method, path, summary }) => `${method} ${path} ${summary}`);
    },
  };

  /** Never online: a form must not make this machine call out. */
  async explain(request: DryRunRequest): Promise<Explanation> {
    const { inventory, standIns, consumers } = this.#picture!;
    // It is any JSON until `explain` has checked it.
    const unread = standIns.has(request?.gateway ?? '');
    const explanation = await explain(inventory, unread ? { ...request, gateway: undefined } : request);
    if (explanation.response?.status === 401 && consumers.length > 0 && request.headers?.length)
      explanation.notes.push(NO_KEYS);
    return explanation;
  }

  async close(): Promise<void> {
    this.#objects.stop();
    this.#figures.stop();
    await this.#source.close();
  }

  #current(): { routes: RouteNode[]; problems: Problem[] } {
    if (this.#live === undefined) {
      const routes = liveRoutes(this.#picture!.topology, this.#history);
      this.#live = { routes, problems: [...this.#picture!.problems, ...liveProblems(routes, this.#history)] };
    }
    return this.#live;
  }
}
