import type { GatewayState } from '../controller/compile/core/contract.ts';
import { describe } from '../controller/compile/core/store.ts';
import { Compilation } from '../controller/sources/files/compilation.ts';
import { guardEdits } from '../controller/sources/files/guard-edits.ts';
import { type FileProblem, formatProblem, inFileOrder } from '../controller/sources/files/problem.ts';
import { FileSource, type Update } from '../controller/sources/files/source.ts';
import { objectsRoute, type Served } from '../web/dashboard/objects-route.ts';
import { DataPlane } from '../dataplane/runtime/data-plane.ts';
import type { ServingPlane } from '../dataplane/runtime/serving-plane.ts';
import type { GatewayOptions } from '../dataplane/runtime/gateway.ts';
import { collectGarbage } from '../dataplane/memory/memory-gauge.ts';
import { createLogger } from '../common/ops/log.ts';
import type { Cell } from '../common/ops/metrics.ts';
import { counted } from './tools/output/terminal.ts';
import type { Resource } from '../common/config/resources.ts';
import { formatHostPort } from '../common/net/address.ts';
import type { RedactableField, RedisSettings } from '../common/config/settings.ts';
import { CommandError } from './errors.ts';
import { FileProblems } from './file-problems.ts';
import { FileReleases } from './file-releases.ts';

const DRAIN_MS = 25_000;
const RETRY_MS = 5000;
const MANY_OBJECTS = 1000;

export interface FileGatewayOptions {
  paths: readonly string[];
  address: string;
  zone?: string;
  accessLog?: boolean;
  redis?: RedisSettings;
  /** Adds to what each Gateway's parameters hide. */
  redact?: readonly RedactableField[];
  maxMemoryBytes?: number;
  /** Absent: the proxy serves on this thread. */
  startPlane?: (options: GatewayOptions) => ServingPlane;
  /** Takes the lines that are meant for a person. */
  say(line: string): void;
}

/** Joins files, the compiler and the proxy in one process. */
export class FileGateway {
  readonly dataPlane: ServingPlane;
  readonly #options: FileGatewayOptions;
  readonly #source: FileSource;
  readonly #compilation: Compilation;
  readonly #releases: FileReleases;
  readonly #stopped = new AbortController();
  /** Why a Gateway is not served as written. These are tried again, as the cause may pass. */
  readonly #failures = new Map<string, string>();
  readonly #rejected: Cell;
  readonly #problems: FileProblems;
  /** Why the newest files are refused, if they are. */
  #refusal: FileProblem[] = [];
  /** Reloads and retries take turns. */
  #turn: Promise<unknown> = Promise.resolve();
  #retry: NodeJS.Timeout | undefined;
  #announced = new Set<string>();
  #served: Served | undefined;

  constructor(options: FileGatewayOptions) {
    const { address, maxMemoryBytes, accessLog, startPlane = (given) => new DataPlane(given) } = options;
    this.#options = options;
    this.#source = new FileSource(options.paths);
    this.#compilation = new Compilation(options.redis);
    const log = createLogger();
    this.dataPlane = startPlane({
      address,
      accessLog,
      maxMemoryBytes,
      place: { zone: options.zone },
      inCluster: false,
      log,
    });
    this.#releases = new FileReleases({
      compilation: this.#compilation,
      log,
      say: options.say,
      takeReports: (gateway) => this.dataPlane.takeReports(gateway),
      push: (gateway) => this.#push(gateway),
    });
    this.#problems = new FileProblems(log, this.dataPlane.metrics);
    this.#rejected = this.dataPlane.metrics.gauge(
      'sluice_config_rejected',
      '1 while the newest config is refused.',
    );
  }

  /** Resolves once the files are served, and follows them from then on. */
  async start(): Promise<void> {
    const update = await this.#source.load();
    if (!update.snapshot.safe) {
      this.#list(inFileOrder(update.snapshot.problems));
      throw new CommandError(
        'nothing is served, as what could not be read may be a policy. Fix the above first',
      );
    }
    await this.#serve(update);
    if (this.#failures.size > 0) throw new CommandError([...this.#failures.values()].join('\n'));
    // Parsing many objects leaves much garbage, whose pages V8 would keep.
    if (update.changes.length >= MANY_OBJECTS) collectGarbage(true);
    this.#announce();
    this.#measure();
    this.dataPlane.ready = true;
    // A fault of our own in a reload must not take the traffic down with it.
    this.#follow().catch((error: Error) => {
      this.#options.say(
        `Reloads have stopped until a restart; the last config keeps serving. ${error.stack}`,
      );
    });
  }

  serveAdmin(host: string, port: number): Promise<{ port: number }> {
    return this.dataPlane.serveAdmin(host, port, [objectsRoute(this.#compilation, () => this.#served)]);
  }

  async stop(): Promise<void> {
    this.#stopped.abort();
    clearTimeout(this.#retry);
    this.#releases.stop();
    await this.dataPlane.shutdown({ lingerMs: 0, drainMs: DRAIN_MS });
  }

  async #follow(): Promise<void> {
    for await (const update of this.#source.watch(this.#stopped.signal)) {
      await (this.#turn = this.#turn.then(() => this.#reload(update)));
    }
  }

  async #reload(update: Update): Promise<void> {
    const { say } = this.#options;
    const { snapshot, changes } = update;
    this.#refusal = snapshot.safe ? [] : inFileOrder(snapshot.problems);
    if (!snapshot.safe) {
      this.#list(this.#refusal);
      this.#measure();
      return say('Not reloaded: the last good config keeps serving until the above is fixed.');
    }
    for (const line of guardEdits(this.#served!.snapshot, snapshot)) say(line);
    await this.#serve(update);
    for (const key of this.#outdated()) say(`${describe(key)} keeps its last good version.`);
    for (const failure of this.#failures.values()) say(failure);
    this.#announce();
    this.#measure();
    this.#retryLater();
    say(`Reloaded: ${counted(changes.length, 'object')} changed.`);
  }

  /** A config that the proxy could not take may hold a revocation, and the files may never change again. */
  #retryLater(): void {
    clearTimeout(this.#retry);
    if (this.#failures.size === 0 || this.#stopped.signal.aborted) return;
    const retry = async (): Promise<void> => {
      for (const gateway of Array.from(this.#failures.keys())) await this.#push(gateway);
      this.#announce();
      this.#measure();
      this.#retryLater();
    };
    this.#retry = setTimeout(() => (this.#turn = this.#turn.then(retry)), RETRY_MS);
  }

  /** The objects that are served from an earlier version. */
  #outdated(): string[] {
    const { invalid = [], objects } = this.#served?.snapshot ?? {};
    return [...invalid].filter((key) => objects?.get(key)?.lastGood);
  }

  #measure(): void {
    this.#problems.replace([...(this.#served?.problems ?? []), ...this.#refusal]);
    this.#rejected.value = Number(this.#refusal.length + this.#failures.size + this.#outdated().length > 0);
  }

  async #serve({ snapshot, changes }: Update): Promise<void> {
    const changed = this.#compilation.apply(changes);
    for (const gateway of changed) await this.#push(gateway);
    // A port that one Gateway wanted may have been given up by a later one.
    for (const gateway of Array.from(this.#failures.keys())) await this.#push(gateway);
    this.#releases.review();
    this.#served = { snapshot, problems: this.#compilation.problems(snapshot) };
    this.#list(this.#served.problems);
  }

  async #push(gateway: string): Promise<void> {
    this.#failures.delete(gateway);
    const resources = this.#compilation.configs.get(gateway);
    if (resources === undefined) return this.dataPlane.remove(gateway);
    const served = [...resources.values()].map((resource) => this.#withRedaction(resource));
    const message = await this.dataPlane.replace(gateway, served).then(
      ({ unbound }) => unbound.map((port) => port.message).join('; '),
      (error: Error) => `the proxy refused the new config: ${error.message}`,
    );
    const state: GatewayState = { addresses: [{ type: 'IPAddress', value: this.#options.address }] };
    if (message !== '') {
      this.#failures.set(gateway, `Gateway ${gateway}: ${message}`);
      state.pending = { reason: 'Pending', message };
    }
    this.#compilation.setGatewayState(gateway, state);
  }

  #withRedaction(resource: Resource): Resource {
    const { redact } = this.#options;
    if (redact === undefined || resource.type !== 'settings') return resource;
    return { ...resource, redact: [...new Set([...(resource.redact ?? []), ...redact])] };
  }

  #list(problems: FileProblem[]): void {
    for (const problem of problems) this.#options.say(formatProblem(problem));
  }

  #announce(): void {
    const { address, say } = this.#options;
    const lines = new Set<string>();
    for (const [gateway, resources] of this.#compilation.configs) {
      if (this.#failures.has(gateway)) continue;
      for (const resource of resources.values()) {
        if (resource.type !== 'listener') continue;
        const url = `${resource.protocol.toLowerCase()}://${formatHostPort({ host: address, port: resource.port })}`;
        lines.add(
          `Gateway ${gateway} listens on ${url}${resource.hostname ? ` for ${resource.hostname}` : ''}`,
        );
      }
    }
    if (lines.size + this.#failures.size === 0)
      lines.add('Nothing listens yet: the files hold no usable Gateway.');
    for (const line of lines.difference(this.#announced)) say(line);
    this.#announced = lines;
  }
}
