import { isDeepStrictEqual } from 'node:util';
import type { Logger } from 'pino';
import { isLocalOnly } from '../../common/net/address.ts';
import type { BackendResource } from '../../common/config/resources.ts';
import type { KeyPair } from '../../common/config/settings.ts';
import type { Metrics } from '../../common/ops/metrics.ts';
import type { AttemptHooks } from './upstream-request.ts';
import { BackendMeter, EndpointGauges } from './backend-meter.ts';
import { backendTlsOptions } from './backend-tls.ts';
import { Backend, type ListedEndpoint } from './backend.ts';
import type { DnsQuestion, DnsWatch } from './discovery/dns-watch.ts';
import type { GovernorKind } from './governor.ts';

export interface UpdaterContext {
  gateway: string;
  inCluster: boolean;
  log: Logger;
  metrics: Metrics;
  hooks: AttemptHooks;
  backend(id: string): Backend | undefined;
  /** These two are loaded only once some backend needs them. */
  governors?: GovernorKind;
  DnsWatch?: typeof DnsWatch;
}

export function dnsQuestion({ external, policy }: BackendResource): DnsQuestion | undefined {
  if (policy?.srv) return { srv: policy.srv, nameservers: policy.nameservers };
  return external && { external, nameservers: policy?.nameservers };
}

/** Keeps one backend in step with its resource: its TLS, its policy and where its endpoints come from. */
export class BackendUpdater {
  readonly backend: Backend;
  readonly #context: UpdaterContext;
  readonly #meter: BackendMeter;
  readonly #gauges: EndpointGauges;
  #resource: BackendResource | undefined = undefined;
  #dns: DnsWatch | undefined = undefined;

  constructor(id: string, context: UpdaterContext) {
    this.backend = new Backend(id, context.hooks);
    this.#context = context;
    this.#meter = new BackendMeter(context.metrics, { gateway: context.gateway, backend: id });
    this.#gauges = new EndpointGauges(this.#meter);
  }

  /** `publish` must follow. */
  configure(resource: BackendResource, identity: KeyPair | undefined): void {
    const previous = this.#resource;
    const wasBroken = this.backend.config?.broken !== undefined;
    this.#resource = this.backend.config = resource;
    if (wasBroken || !isDeepStrictEqual(previous?.tls, resource.tls)) this.renewTls(identity);
    this.#applyPolicy(resource);
    const question = dnsQuestion(resource);
    if (!isDeepStrictEqual(previous && dnsQuestion(previous), question)) this.#watchDns(question);
  }

  renewTls(identity: KeyPair | undefined): void {
    const resource = this.#resource!;
    try {
      this.backend.setTls(resource.tls && backendTlsOptions(resource.tls, identity));
      this.backend.config = resource;
    } catch (error) {
      const fields = { backend: resource.id, reason: String(error) };
      this.#context.log.error(fields, "a backend's TLS settings are unusable");
      this.backend.config = { ...resource, broken: 'its TLS settings are unusable' };
    }
  }

  /** The cluster IP, or an answer from DNS, takes the place of the slices. */
  publish(fromSlices: readonly ListedEndpoint[]): void {
    const { backend } = this;
    const clusterIP = this.#resource?.viaService;
    const listed = clusterIP ? [clusterIP] : (this.#dns?.endpoints ?? fromSlices);
    const allowed = this.#context.inCluster ? listed.filter(({ address }) => !isLocalOnly(address)) : listed;
    backend.setEndpoints(backend.config?.broken === undefined ? allowed : []);
    this.#gauges.count(backend.endpoints);
  }

  stop(): void {
    this.#dns?.stop();
    this.backend.governor?.stop();
    this.backend.retire();
    this.#meter.release();
  }

  #applyPolicy({ policy: config }: BackendResource): void {
    const { backend } = this;
    if (config === undefined) {
      backend.governor?.stop();
      backend.governor = undefined;
      return;
    }
    const { governors, log, backend: find } = this.#context;
    backend.governor ??= governors!.govern(backend, config, {
      log: log.child({ backend: backend.id }),
      meter: this.#meter.fork(),
      backend: find,
      recount: () => this.#gauges.count(backend.endpoints),
    });
    backend.governor.configure(config);
  }

  #watchDns(question: DnsQuestion | undefined): void {
    const { DnsWatch: Watch, inCluster, log } = this.#context;
    const changed = (): void => this.publish([]);
    this.#dns?.stop();
    this.#dns = question && new Watch!(question, { inCluster, log, meter: this.#meter.fork(), changed });
    this.backend.awaitLookup(this.#dns?.firstAnswer);
  }
}
