import type { Logger } from 'pino';
import { pause } from '../../common/backoff.ts';
import { hasStatus } from '../kube/api.ts';
import type { KubeClient } from '../kube/client.ts';
import type { ObjectMeta } from '../objects.ts';

const CONFIGURATIONS = '/apis/admissionregistration.k8s.io/v1/validatingwebhookconfigurations';
const CHECK_INTERVAL_MS = 5_000;

interface ClientConfig {
  caBundle?: string;
  service?: { path?: string };
}

interface Configuration {
  metadata: ObjectMeta;
  webhooks?: { name: string; clientConfig: ClientConfig }[];
}

/**
 * Keeps the two fields of the ValidatingWebhookConfiguration that the chart leaves out, so that no
 * deployment tool sees them as drift. Every replica does, as the webhook must work with no leader.
 */
export class Registration {
  readonly #client: KubeClient;
  readonly #log: Logger;
  readonly #name: string;
  readonly #stopping = new AbortController();
  #wanted: ClientConfig | undefined;

  constructor(client: KubeClient, log: Logger, name: string) {
    this.#client = client;
    this.#log = log;
    this.#name = name;
  }

  set(trustBundle: string, path: string): void {
    const first = this.#wanted === undefined;
    this.#wanted = { caBundle: btoa(trustBundle), service: { path } };
    if (first) void this.#run();
  }

  stop(): void {
    this.#stopping.abort();
  }

  async #run(): Promise<void> {
    const { signal } = this.#stopping;
    let lastFailure = '';
    while (!signal.aborted) {
      try {
        await this.#sync(this.#wanted!, signal);
        lastFailure = '';
      } catch (error) {
        if (!signal.aborted && !hasStatus(error, 409) && String(error) !== lastFailure) {
          lastFailure = String(error);
          const fields = { configuration: this.#name, error: lastFailure };
          this.#log.warn(fields, 'cannot register the admission webhook; retrying');
        }
      }
      await pause(CHECK_INTERVAL_MS, signal);
    }
  }

  async #sync(wanted: ClientConfig, signal: AbortSignal): Promise<void> {
    const path = `${CONFIGURATIONS}/${this.#name}`;
    const { metadata, webhooks = [] } = await this.#client.request<Configuration>('GET', path, { signal });
    const stale = webhooks.filter(
      ({ clientConfig: { caBundle, service } }) =>
        caBundle !== wanted.caBundle || service?.path !== wanted.service?.path,
    );
    if (stale.length === 0) return;
    const body = {
      metadata: { resourceVersion: metadata.resourceVersion },
      webhooks: stale.map(({ name }) => ({ name, clientConfig: wanted })),
    };
    const contentType = 'application/strategic-merge-patch+json';
    await this.#client.request('PATCH', path, { body, contentType, signal });
    this.#log.info({ configuration: this.#name }, 'registered the admission webhook');
  }
}
