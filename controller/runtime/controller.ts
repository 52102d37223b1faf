import { hostname } from 'node:os';
import type { Logger } from 'pino';
import { formatHostPort } from '../../common/net/address.ts';
import { CONTROLLER_NAME } from '../../crds/names.ts';
import { AdmissionWebhook } from '../admission/webhook.ts';
import type { PostWebhook } from '../features/canary/release/webhooks.ts';
import { createCompiler } from '../compiler.ts';
import type { CompilerOptions } from '../compile/core/contract.ts';
import { CompiledState } from '../compiled-state.ts';
import { caSecretName } from '../stream/ca-secret.ts';
import { StreamServer } from '../stream/stream-server.ts';
import { StreamTrust } from '../stream/stream-trust.ts';
import type { KubeClient } from '../kube/client.ts';
import { Election } from '../leader/election.ts';
import { encodeProxyList, PROXIES_ANNOTATION } from '../leader/proxy-list.ts';
import { Leader } from '../leader/leader.ts';
import { ControllerMetrics } from './metrics.ts';
import type { ObjectChange } from '../objects.ts';
import { Provisioner, type ProvisionerOptions } from '../provision/provisioner.ts';
import { KubeSource } from '../sources/kube/kube-source.ts';

export type Provisioning = Omit<
  ProvisionerOptions,
  'client' | 'log' | 'namespaces' | 'trustBundle' | 'onState'
>;

export interface ControllerOptions {
  client: KubeClient;
  log: Logger;
  /** Where the Lease and the stream's Secret live, and how their names start. */
  namespace: string;
  name: string;
  /** What its GatewayClasses name. */
  controllerName?: string;
  /** Absent: every namespace. */
  watchNamespaces: string[] | undefined;
  compiler: CompilerOptions;
  /** Absent: someone else runs the proxies. */
  provisioning: Provisioning | undefined;
  postWebhook: PostWebhook;
  /** Whether to serve the admission webhook, whose Service and configuration are named `NAME-controller`. */
  admission?: boolean;
  leaseMs: number;
  certificateCheckMs?: number;
  tokenReviewIntervalMs?: number;
}

/** One replica: it watches and compiles always, and serves the config stream, provisions and writes while it leads. */
export class Controller {
  readonly metrics: ControllerMetrics;
  readonly admission: AdmissionWebhook | undefined;
  readonly #options: ControllerOptions;
  readonly #source: KubeSource;
  readonly #state: CompiledState;
  readonly #server: StreamServer;
  readonly #trust: StreamTrust;
  #election: Election | undefined;
  #leader: Leader | undefined;
  #compiled = false;
  #stopping = false;

  constructor(options: ControllerOptions) {
    const { client, log, namespace, controllerName = CONTROLLER_NAME } = options;
    this.#options = options;
    this.#source = new KubeSource({
      client,
      log,
      namespaces: options.watchNamespaces,
      onChange: (changes) => this.#compile(changes),
    });
    const compiler = createCompiler({ ...options.compiler, controllerName, proxiesMayBeOlder: true });
    this.#state = new CompiledState(compiler, this.#source.objects);
    this.#server = new StreamServer({
      client,
      log,
      streams: this.#state.streams,
      reviewIntervalMs: options.tokenReviewIntervalMs,
      isLeading: () => this.leading,
      leaderUrl: () => this.#election?.leaderUrl,
      onProxyChange: (gateway) => this.#leader?.onProxyChange(gateway),
      onCanaryReport: (gateway, report) => this.#leader?.releases.record(gateway, report),
      onRefusal: (code) => this.metrics.refusals.inc({ code }),
    });
    const service = `${options.name}-controller`;
    if (options.admission) {
      this.admission = new AdmissionWebhook({
        client,
        log,
        compiler: options.compiler,
        configuration: service,
        namespaces: options.watchNamespaces,
        objects: () => (this.#source.synced ? this.#source.objects : undefined),
      });
    }
    this.#trust = new StreamTrust({
      client,
      log,
      namespace,
      name: caSecretName(options.name),
      checkIntervalMs: options.certificateCheckMs,
      otherNames: this.admission && [`${service}.${namespace}.svc`],
      onChange: (certificate, bundle, caKeys) => {
        this.admission?.setTrust(certificate, bundle, caKeys);
        this.#server.setCertificate(certificate);
        this.#leader?.provisioner?.setTrustBundle(bundle);
        this.#election?.wake();
      },
    });
    this.metrics = new ControllerMetrics({
      streams: this.#state.streams,
      leading: () => this.leading,
      watchesCurrent: () => this.#source.whole,
      objects: () => this.#source.objects.size,
      problems: () => this.#leader?.problems.series() ?? [],
      statusBacklog: () => this.#leader?.writer.backlog ?? 0,
      certificateExpires: () => this.#trust.certificateExpires ?? 0,
    });
  }

  get leading(): boolean {
    return this.#leader !== undefined;
  }

  /** Also while it only waits for CRDs, or an install that waits for it could never go on to add them. */
  get ready(): boolean {
    if (this.#stopping || this.#trust.bundle === undefined) return false;
    return this.#source.synced || this.#source.missingKinds.length > 0;
  }

  /** Opens the config stream's port, which it returns, and stands for election. */
  async listen(host: string | undefined, port: number, advertiseAddress: string): Promise<number> {
    const { client, log, namespace, name, leaseMs } = this.#options;
    const bound = await this.#server.listen(host, port);
    const authority = formatHostPort({ host: advertiseAddress, port: bound });
    this.#election = new Election({
      client,
      log,
      namespace,
      leaseMs,
      name: `${name}-leader`,
      // Holding the port proves that an earlier process of this identity is dead, so a restart need not wait.
      identity: `${hostname()}_${authority}`,
      streamUrl: `https://${authority}`,
      annotations: () => ({ [PROXIES_ANNOTATION]: encodeProxyList(this.#state.streams) }),
      isEligible: () => this.#source.synced && this.#source.current && this.#trust.bundle !== undefined,
      onElected: () => this.#lead(),
      onDeposed: () => this.#standBy(),
    });
    return bound;
  }

  async stop(): Promise<void> {
    this.#stopping = true;
    await this.#election?.stop();
    this.#server.close();
    this.admission?.stop();
    this.#trust.stop();
    this.#source.stop();
  }

  #compile(changes: ObjectChange[]): void {
    if (!this.#compiled) this.#election?.wake();
    this.#compiled = true;
    const started = performance.now();
    const output = this.#state.apply(changes);
    this.#leader?.onCompiled(changes, output);
    this.metrics.compiles.inc();
    this.metrics.compileSeconds.inc((performance.now() - started) / 1000);
  }

  #lead(): void {
    const {
      client,
      log,
      provisioning,
      watchNamespaces: namespaces,
      controllerName = CONTROLLER_NAME,
    } = this.#options;
    const trustBundle = this.#trust.bundle ?? '';
    log.info('became the leader');
    this.#leader = new Leader({
      client,
      log,
      controllerName,
      state: this.#state,
      postWebhook: this.#options.postWebhook,
      startProvisioner:
        provisioning &&
        ((onState) =>
          new Provisioner({
            ...provisioning,
            controllerName,
            client,
            log,
            namespaces,
            trustBundle,
            onState,
          })),
      onStatusWrite: (result) => this.metrics.statusWrites.inc({ result }),
    });
  }

  #standBy(): void {
    this.#options.log[this.#stopping ? 'info' : 'warn']('no longer the leader');
    this.#leader?.stop();
    this.#leader = undefined;
  }
}
