import type { Logger } from 'pino';
import { LeaderReleases } from '../features/canary/release/leader-releases.ts';
import type { PostWebhook } from '../features/canary/release/webhooks.ts';
import type { CompileOutput } from '../compile/core/contract.ts';
import { type CompiledState, gatewayKey, gatewayOf } from '../compiled-state.ts';
import type { KubeClient } from '../kube/client.ts';
import type { ObjectChange, ObjectKey } from '../objects.ts';
import { OpeningWatch } from '../openings/watch.ts';
import type { Provisioner, ProvisionerOptions } from '../provision/provisioner.ts';
import { GatewayProgress } from '../status/gateway-progress.ts';
import { ProblemEvents } from '../status/problem-events.ts';
import { ProblemTracker } from '../status/problem-tracker.ts';
import { SharedReports } from '../status/shared-reports.ts';
import { StatusWriter, type WriteResult } from '../status/status-writer.ts';

export interface LeaderOptions {
  client: KubeClient;
  log: Logger;
  controllerName: string;
  state: CompiledState;
  postWebhook: PostWebhook;
  /** Absent when provisioning is off. */
  startProvisioner: ((onState: ProvisionerOptions['onState']) => Provisioner) | undefined;
  onStatusWrite(result: WriteResult): void;
}

/** Everything that only the leader does, from its election until it steps down. */
export class Leader {
  readonly provisioner: Provisioner | undefined;
  readonly writer: StatusWriter;
  readonly releases: LeaderReleases;
  readonly problems: ProblemTracker;
  readonly #events: ProblemEvents;
  readonly #openings: OpeningWatch;
  readonly #state: CompiledState;
  readonly #reports: SharedReports;
  readonly #progress = new Map<string, GatewayProgress>();
  readonly #proxiesChanged = new Set<string>();

  constructor({
    client,
    log,
    controllerName,
    state,
    postWebhook,
    startProvisioner,
    onStatusWrite,
  }: LeaderOptions) {
    this.#state = state;
    this.#reports = new SharedReports(state, controllerName);
    this.problems = new ProblemTracker(log, (key, reason) => this.#events.add(key, reason));
    this.#events = new ProblemEvents({
      client,
      log,
      objects: state.objects,
      detail: (key, reason) => this.problems.detail(key, reason),
    });
    this.#openings = new OpeningWatch(
      {
        objects: state.objects,
        config: (gateway) => state.streams.get(gateway)?.resources(),
        onChange: (policy) => this.#noteProblems(policy),
      },
      state.streams.keys(),
    );
    this.writer = new StatusWriter({
      client,
      log,
      objects: state.objects,
      controllerName,
      reports: this.#reports,
      isWithheld: (key) => this.#progress.get(gatewayOf(key) ?? '')?.undecided ?? false,
      onResult: onStatusWrite,
    });
    this.releases = new LeaderReleases({
      client,
      log,
      state,
      postWebhook,
      onCompiled: (output) => this.#act(output),
    });
    this.provisioner = startProvisioner?.((gateway, provisioned) =>
      this.#progress.get(gateway)?.setInfrastructure(provisioned),
    );
    for (const gateway of state.streams.keys()) this.#follow(gateway);
    // Objects with no report too: they may hold entries of ours from before a restart.
    for (const key of state.objects.keys()) this.writer.review(key);
    for (const key of state.reports.keys()) this.#noteProblems(key);
    this.provisioner?.apply(new Map(state.infrastructure));
  }

  onCompiled(changes: ObjectChange[], output: CompileOutput): void {
    const edited = changes.flatMap(({ key }) => gatewayOf(key) ?? []);
    for (const gateway of new Set([...edited, ...output.configs.keys()])) this.#follow(gateway);
    const releasesChanged = changes.filter(({ key }) => this.#reports.note(key)).length > 0;
    for (const key of releasesChanged ? this.#state.reports.keys() : []) this.#review(key);
    for (const { key } of changes) {
      // A new status may have passed the object to another release.
      if (this.#reports.isShared) this.#review(key);
      else this.writer.review(key);
    }
    this.#act(output);
    this.releases.onCompiled(output);
    this.#openings.onCompiled(
      changes.map(({ key }) => key),
      output.configs,
    );
  }

  onProxyChange(gateway: string): void {
    if (this.#proxiesChanged.has(gateway)) return;
    this.#proxiesChanged.add(gateway);
    // Later, because a review reads every proxy, and a stream also drops them in the middle of a compile.
    setImmediate(() => {
      this.#proxiesChanged.delete(gateway);
      this.#progress.get(gateway)?.review();
    });
  }

  stop(): void {
    this.writer.stop();
    this.#events.stop();
    this.#openings.stop();
    this.provisioner?.stop();
    for (const progress of this.#progress.values()) progress.stop();
    this.#progress.clear();
    for (const stream of this.#state.streams.values())
      stream.disconnect('this replica is no longer the leader');
    this.releases.stop();
  }

  #act({ reports, infrastructure }: CompileOutput): void {
    for (const key of reports.keys()) this.#review(key);
    if (infrastructure.size > 0) this.provisioner?.apply(infrastructure);
  }

  #review(key: ObjectKey): void {
    this.writer.review(key);
    this.#noteProblems(key);
  }

  #noteProblems(key: ObjectKey): void {
    const compiled = this.#reports.get(key)?.problems ?? [];
    // A policy with a missing target is announced already.
    const lost = compiled.some(({ reason }) => reason === 'TargetNotFound')
      ? []
      : this.#openings.problemsOf(key);
    this.problems.set(key, [...compiled, ...lost]);
  }

  #follow(gateway: string): void {
    const object = this.#state.objects.get(gatewayKey(gateway));
    const stream = this.#state.streams.get(gateway);
    const known = this.#progress.get(gateway);
    if (known && (!stream || known.uid !== object?.metadata.uid)) {
      known.stop();
      this.#progress.delete(gateway);
    }
    if (!object || !stream) return;

    const progress: GatewayProgress =
      this.#progress.get(gateway) ??
      new GatewayProgress(object, stream, this.provisioner !== undefined, () => {
        this.#act(this.#state.setGatewayState(gateway, progress.state));
        this.writer.review(gatewayKey(gateway));
      });
    this.#progress.set(gateway, progress);
    progress.setGeneration(object.metadata.generation);
  }
}
