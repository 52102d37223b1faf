import { once } from 'node:events';
import { createServer } from 'node:http';
import { Cluster } from './cluster.ts';
import { measureEndpointBytes } from './endpoints.ts';
import { count, type Figure, percentile } from './figures.ts';
import { measureFleet } from './fleet.ts';
import { timeNewRoutes } from './new-route.ts';
import { BACKEND_PORT } from './objects.ts';
import { ControllerPod, startProxy } from './pods.ts';
import { weighProxy } from './proxy-memory.ts';
import { measureSnapshots } from './snapshots.ts';

const FEW_ROUTES = 50;
const MANY_ROUTES = 5_000;
const MEMORY_GOAL_MB = 300;

export interface Plan {
  parts: string[];
  sizes: number[];
  samples: number;
  rounds: number;
  proxies: number;
  fleetRoutes: number;
  data?: string;
}

/** The parts that need a cluster. Routes are slow to make, so it grows once, and each size has its turn. */
export class Stages {
  readonly figures: Figure[] = [];
  /** Seconds, by the number of routes. */
  readonly coldStarts = new Map<number, number>();
  /** Milliseconds, by the number of routes. */
  readonly newRoutes = new Map<number, number[]>();
  readonly #plan: Plan;
  #cluster!: Cluster;
  #controller!: ControllerPod;

  constructor(plan: Plan) {
    this.#plan = plan;
  }

  async run(): Promise<void> {
    const { parts, sizes, fleetRoutes, data } = this.#plan;
    // At one size they run in this order, so that the controller which saw the routes arrive is weighed.
    const stages = [
      { part: 'new-route', at: [FEW_ROUTES, MANY_ROUTES], run: () => this.#newRoute() },
      { part: 'endpoints', at: [FEW_ROUTES], run: () => this.#endpoints() },
      { part: 'memory', at: [MANY_ROUTES], run: () => this.#memory() },
      { part: 'proxy-memory', at: [FEW_ROUTES, MANY_ROUTES], run: () => this.#proxyMemory() },
      { part: 'snapshots', at: [MANY_ROUTES], run: () => this.#snapshots() },
      { part: 'fleet', at: [fleetRoutes], run: () => this.#fleet() },
      { part: 'cold-start', at: sizes, run: () => this.#coldStart() },
    ]
      .flatMap(({ part, at, run }) => (parts.includes(part) ? at.map((size) => ({ part, size, run })) : []))
      .toSorted((a, b) => a.size - b.size);
    if (stages.length === 0) return;

    const backend = createServer({ keepAliveTimeout: 0 }, (_, reply) => reply.end('ok'));
    await once(backend.listen(BACKEND_PORT).unref(), 'listening');
    this.#cluster = await Cluster.start(data);
    this.#controller = await ControllerPod.start(this.#cluster);
    try {
      for (const { part, size, run } of stages) {
        const tooMany = this.#cluster.routes > size;
        const title = `${part} at ${count(size)} routes`;
        console.error(
          `${process.uptime().toFixed(0)} s: ${title}${tooMany ? ' is left out: --data has more' : ''}`,
        );
        if (tooMany) continue;
        await this.#cluster.growTo(size);
        await this.#controller.rests();
        await run();
      }
    } finally {
      await this.#controller.stop();
      await this.#cluster.stop();
      backend.close().closeAllConnections();
    }
  }

  #note(name: string, value: number, unit: string, atMost?: number): void {
    this.figures.push({ name: `${count(this.#cluster.routes)} routes: ${name}`, value, unit, atMost });
  }

  async #newRoute(): Promise<void> {
    const { routes } = this.#cluster;
    const proxy = await startProxy(this.#cluster, this.#controller);
    const times = await timeNewRoutes(this.#cluster, this.#plan.samples).finally(() => proxy.stop());
    const few = this.newRoutes.get(FEW_ROUTES);
    for (const [name, percent, goalMs] of [
      ['median', 50, 10],
      ['p99', 99, 50],
    ] as const) {
      const value = percentile(times, percent);
      this.#note(
        `a new route's first 200, ${name}`,
        value,
        'ms',
        routes === MANY_ROUTES ? goalMs : undefined,
      );
      if (few)
        this.#note(`that ${name} over the one at ${FEW_ROUTES}`, value / percentile(few, percent), '', 2);
    }
    this.newRoutes.set(routes, times);
  }

  async #endpoints(): Promise<void> {
    this.figures.push(...(await measureEndpointBytes(this.#cluster, this.#controller)));
  }

  async #memory(): Promise<void> {
    const proxy = await startProxy(this.#cluster, this.#controller);
    const { resident, peak } = this.#controller.memory();
    this.#note("the controller's memory", resident, 'MB', MEMORY_GOAL_MB);
    this.#note('its peak since it started', peak, 'MB', MEMORY_GOAL_MB);
    await proxy.stop();
  }

  async #proxyMemory(): Promise<void> {
    const { routes } = this.#cluster;
    const proxy = await startProxy(this.#cluster, this.#controller);
    const { idle, oneRoute, everyRoute, scraped, slowestBesideScrapes } = await weighProxy(
      proxy,
      routes,
    ).finally(() => proxy.stop());
    const many = routes === MANY_ROUTES;
    this.#note("a proxy's memory, idle", idle, 'MB', many ? 150 : 80);
    this.#note("a proxy's memory after load on one route", oneRoute, 'MB', many ? 150 : undefined);
    this.#note("a proxy's memory after load on every route", everyRoute, 'MB', many ? 150 : undefined);
    this.#note("a proxy's memory after scrapes of all that", scraped, 'MB', many ? 150 : undefined);
    this.#note('the slowest request beside those scrapes', slowestBesideScrapes, 'ms');
  }

  async #snapshots(): Promise<void> {
    this.figures.push(...(await measureSnapshots(this.#cluster, this.#controller, this.#plan.proxies)));
  }

  async #fleet(): Promise<void> {
    const { figures, successor } = await measureFleet(this.#cluster, this.#controller, this.#plan.proxies);
    this.figures.push(...figures);
    this.#controller = successor;
    // The simulated proxies' configs must not be collected in the middle of a later timing.
    globalThis.gc!();
  }

  /** From the controller's start to a new proxy's 200 on the last route. */
  async #coldStart(): Promise<void> {
    const { routes } = this.#cluster;
    let [fastest, peak] = [Infinity, 0];
    for (let round = 0; round < this.#plan.rounds; round++) {
      await this.#controller.stop();
      const started = performance.now();
      this.#controller = await ControllerPod.start(this.#cluster);
      await this.#controller.leads();
      const proxy = await startProxy(this.#cluster, this.#controller);
      fastest = Math.min(fastest, (performance.now() - started) / 1000);
      await proxy.stop();
      await this.#controller.rests();
      peak = Math.max(peak, this.#controller.memory().peak);
    }
    this.coldStarts.set(routes, fastest);
    this.#note('a cold start of a controller, then a proxy', fastest, 's');
    this.#note(
      "the controller's peak in it",
      peak,
      'MB',
      routes === MANY_ROUTES ? MEMORY_GOAL_MB : undefined,
    );
  }
}
