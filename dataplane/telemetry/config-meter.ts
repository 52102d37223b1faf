import { X509Certificate } from 'node:crypto';
import { type ConfigDelta, type Resource, resourceKey } from '../../common/config/resources.ts';
import { CounterSet } from './counter-set.ts';
import type { Cell, Metrics } from '../../common/ops/metrics.ts';

const UPDATES = { name: 'sluice_config_updates_total', help: 'Changes of config.', label: 'result' };

const PEM_CERTIFICATE = /-----BEGIN CERTIFICATE-----[^-]+-----END CERTIFICATE-----/g;

/** In seconds. Whoever uses a certificate reports one that cannot be read. */
function expiries(pem: string | undefined): number[] {
  return (pem?.match(PEM_CERTIFICATE) ?? []).flatMap((block) => {
    try {
      return [new X509Certificate(block).validToDate.getTime() / 1000];
    } catch {
      return [];
    }
  });
}

const ofLeaf = (pem: string | undefined): number => expiries(pem)[0] ?? Infinity;
/** A bundle keeps the old CA certificate beside the new one while they rotate, so its last one counts. */
const ofBundle = (pem: string | undefined): number => Math.max(...expiries(pem));

/** When a resource's certificates expire, by their use. Not finite where it has none. */
function expiryByUse(resource: Resource): Record<string, number> {
  switch (resource.type) {
    case 'listener': {
      const { certificates = [], clientValidation } = resource.tls ?? {};
      return {
        listener: Math.min(...certificates.map(({ certificate }) => ofLeaf(certificate))),
        client_authority: ofBundle(clientValidation?.caCertificates),
      };
    }
    case 'settings':
      return { backend_client: ofLeaf(resource.backendClientCertificate?.certificate) };
    case 'backend':
      return { backend_authority: ofBundle(resource.tls?.caCertificates) };
    default:
      return {};
  }
}

/** What one Gateway's config says about itself: how updates went, and when its certificates expire. */
export class ConfigMeter {
  readonly #metrics: Metrics;
  readonly #gateway: string;
  readonly #updates: CounterSet<'applied' | 'refused'>;
  readonly #appliedAt: Cell;
  readonly #unbound: Cell;
  readonly #certificates = new Map<string, Cell[]>();

  constructor(metrics: Metrics, gateway: string) {
    this.#metrics = metrics;
    this.#gateway = gateway;
    this.#updates = new CounterSet(metrics, UPDATES, { gateway });
    this.#appliedAt = metrics.gauge(
      'sluice_config_applied_timestamp_seconds',
      'When a change of config was last applied.',
      { gateway },
    );
    this.#unbound = metrics.gauge('sluice_config_unbound_ports', 'Listener ports that could not be opened.', {
      gateway,
    });
  }

  applied({ upserts, removals }: ConfigDelta, unboundPorts: number): void {
    this.#unbound.value = unboundPorts;
    if (upserts.length + removals.length === 0) return;
    this.#updates.of('applied').value++;
    this.#appliedAt.value = Date.now() / 1000;
    this.#forget([...removals, ...upserts.map(resourceKey)]);
    for (const resource of upserts) this.#watchCertificates(resource);
  }

  refused(): void {
    this.#updates.of('refused').value++;
  }

  release(): void {
    this.#forget([...this.#certificates.keys()]);
    for (const series of [this.#updates, this.#appliedAt, this.#unbound]) series.release();
  }

  #watchCertificates(resource: Resource): void {
    const cells = Object.entries(expiryByUse(resource))
      .filter(([, seconds]) => Number.isFinite(seconds))
      .map(([use, seconds]) => {
        const cell = this.#metrics.gauge(
          'sluice_certificate_expiry_timestamp_seconds',
          'When a certificate in the config expires.',
          { gateway: this.#gateway, use, name: resource.id },
        );
        cell.value = seconds;
        return cell;
      });
    if (cells.length > 0) this.#certificates.set(resourceKey(resource), cells);
  }

  #forget(keys: readonly string[]): void {
    for (const key of keys) {
      for (const cell of this.#certificates.get(key) ?? []) cell.release();
      this.#certificates.delete(key);
    }
  }
}
