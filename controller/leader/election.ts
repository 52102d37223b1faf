import type { Logger } from 'pino';
import { pause } from '../../common/backoff.ts';
import { hasStatus, resourcePath, resourceType } from '../kube/api.ts';
import type { KubeClient } from '../kube/client.ts';
import type { ObjectMeta } from '../objects.ts';

export const LEASES = resourceType('coordination.k8s.io', 'v1', 'Lease', 'leases');
const STREAM_URL = 'gateway.sluice.dev/stream-url';
const RELEASE_TIMEOUT_MS = 3_000;

export interface Lease {
  metadata: ObjectMeta;
  spec?: {
    holderIdentity?: string;
    leaseDurationSeconds?: number;
    acquireTime?: string;
    renewTime?: string;
    leaseTransitions?: number;
  };
}

export interface ElectionOptions {
  client: KubeClient;
  log: Logger;
  namespace: string;
  name: string;
  /** No two running replicas may share one. */
  identity: string;
  /** Where a standby should send proxies while this replica leads. */
  streamUrl: string;
  leaseMs: number;
  /** Written with each renewal. */
  annotations?(): Record<string, string>;
  /** Whether this replica could do a leader's work if it won now. */
  isEligible(): boolean;
  onElected(): void;
  onDeposed(): void;
}

/**
 * Leader election on a Lease. Clocks are never compared: a standby times how long the Lease has gone
 * unchanged, and a leader steps down after two thirds of that time, counted from before it last wrote.
 */
export class Election {
  readonly #options: ElectionOptions;
  readonly #path: string;
  readonly #stopping = new AbortController();
  readonly #running: Promise<void>;
  #seen: { lease: Lease | undefined; since: number } = { lease: undefined, since: 0 };
  #deadline: NodeJS.Timeout | undefined;
  #waking = new AbortController();

  constructor(options: ElectionOptions) {
    this.#options = options;
    this.#path = resourcePath(LEASES, options.namespace, options.name);
    this.#running = this.#run();
  }

  get leading(): boolean {
    return this.#deadline !== undefined;
  }

  /** The stream of another replica that holds the Lease. */
  get leaderUrl(): string | undefined {
    return this.#isHeldByAnother() ? this.#seen.lease?.metadata.annotations?.[STREAM_URL] : undefined;
  }

  /** Looks at the Lease now rather than at the next turn, as this replica may have become eligible. */
  wake(): void {
    this.#waking.abort();
  }

  /** Steps down, then frees the Lease so that a standby need not wait for it to run out. */
  async stop(): Promise<void> {
    const { client, identity, log } = this.#options;
    this.#stopping.abort();
    this.wake();
    this.#stepDown();
    await this.#running;
    const signal = AbortSignal.timeout(RELEASE_TIMEOUT_MS);
    try {
      const lease = await client.get<Lease>(this.#path, { signal });
      if (lease?.spec?.holderIdentity !== identity) return;
      const body = { ...lease, spec: { ...lease.spec, holderIdentity: '' } };
      await client.request('PUT', this.#path, { body, signal });
    } catch (error) {
      log.warn({ error: String(error) }, 'cannot release the Lease; it will run out');
    }
  }

  async #run(): Promise<void> {
    const { leaseMs, log } = this.#options;
    const { signal } = this.#stopping;
    let lastFailure = '';
    while (!signal.aborted) {
      this.#waking = new AbortController();
      let renewed = false;
      try {
        renewed = await this.#campaign(
          AbortSignal.any([signal, AbortSignal.timeout(Math.ceil(leaseMs / 3))]),
        );
        lastFailure = '';
      } catch (error) {
        if (signal.aborted) return;
        if (!hasStatus(error, 409) && String(error) !== lastFailure) {
          log.warn({ error: String(error) }, 'cannot read or write the Lease; retrying');
        }
        lastFailure = String(error);
      }
      // Outside the `try`: a replica that fails to take up its work must crash, not sit on the Lease.
      if (renewed && !signal.aborted) this.#lead();
      await pause(renewed ? leaseMs / 5 : Math.min(leaseMs / 15, 1_000), this.#waking.signal);
    }
  }

  async #campaign(signal: AbortSignal): Promise<boolean> {
    const { client, namespace } = this.#options;
    const lease = await client.get<Lease>(this.#path, { signal });
    // A Lease that was deleted under its holder is still held, until the holder's time is up.
    if (lease && lease.metadata.resourceVersion !== this.#seen.lease?.metadata.resourceVersion) {
      this.#seen = { lease, since: performance.now() };
    }
    if (this.#isHeldByAnother()) {
      this.#stepDown();
      return false;
    }
    if (!this.leading && !this.#options.isEligible()) return false;

    const since = performance.now();
    const request = { body: this.#claim(lease), signal };
    const claimed = await (lease
      ? client.request<Lease>('PUT', this.#path, request)
      : client.request<Lease>('POST', resourcePath(LEASES, namespace), request));
    this.#seen = { lease: claimed, since };
    return true;
  }

  #isHeldByAnother(): boolean {
    const { holderIdentity, leaseDurationSeconds = 0 } = this.#seen.lease?.spec ?? {};
    if (!holderIdentity || holderIdentity === this.#options.identity) return false;
    return performance.now() - this.#seen.since < leaseDurationSeconds * 1000;
  }

  #claim(lease: Lease | undefined): Lease {
    const { name, identity, streamUrl, leaseMs } = this.#options;
    // The Lease's times have six decimals.
    const now = new Date().toISOString().replace('Z', '000Z');
    const held = lease?.spec?.holderIdentity === identity;
    return {
      metadata: {
        ...lease?.metadata,
        name,
        annotations: {
          ...lease?.metadata.annotations,
          ...this.#options.annotations?.(),
          [STREAM_URL]: streamUrl,
        },
      },
      spec: {
        ...(held
          ? lease?.spec
          : { acquireTime: now, leaseTransitions: (lease?.spec?.leaseTransitions ?? -1) + 1 }),
        holderIdentity: identity,
        leaseDurationSeconds: Math.ceil(leaseMs / 1000),
        renewTime: now,
      },
    };
  }

  #lead(): void {
    const elected = !this.leading;
    const remainingMs = this.#seen.since + (this.#options.leaseMs * 2) / 3 - performance.now();
    if (remainingMs <= 0) return;
    clearTimeout(this.#deadline);
    this.#deadline = setTimeout(() => this.#stepDown(), remainingMs);
    if (elected) this.#options.onElected();
  }

  #stepDown(): void {
    if (!this.leading) return;
    clearTimeout(this.#deadline);
    this.#deadline = undefined;
    this.#options.onDeposed();
  }
}
