import type { Logger } from 'pino';
import { backoffMs, pause } from '../../common/backoff.ts';
import type { KeyPair } from '../../common/config/settings.ts';
import { hasStatus, resourcePath } from '../kube/api.ts';
import type { KubeClient } from '../kube/client.ts';
import { type CaSecret, readCas, SECRETS, trustBundleOf, writeCas } from './ca-secret.ts';
import { type Certificate, createCa, issueServerCertificate, readCertificate } from './certificates.ts';

export const CA_LIFETIME_MS = 360 * 86_400_000;
const CHECK_INTERVAL_MS = 30_000;

export interface StreamTrustOptions {
  client: KubeClient;
  log: Logger;
  namespace: string;
  name: string;
  checkIntervalMs?: number | undefined;
  /** DNS names that the certificate has besides the stream's. */
  otherNames?: string[] | undefined;
  /** Called with the first certificate, and whenever it or the bundle changes. The signer's key is first. */
  onChange(certificate: KeyPair, trustBundle: string, caKeys: string[]): void;
}

/** Drops what has expired, and adds a successor once the newest is in the last third of its life. */
export async function renewCas(cas: Certificate[], now: number, lifetimeMs: number): Promise<Certificate[]> {
  const valid = cas.filter(({ expires }) => expires > now);
  if (valid.some(({ expires }) => expires - now > lifetimeMs / 3)) return valid;
  return [...valid, await createCa(now, lifetimeMs)];
}

/** A successor waits a sixth of its life before it signs, so that every proxy has learnt of it. */
export function chooseSigner(cas: Certificate[], now: number): Certificate | undefined {
  return cas.findLast(({ issued, expires }) => now - issued >= (expires - issued) / 6) ?? cas[0];
}

/**
 * Keeps the stream's CAs in a Secret that the replicas share, and this replica's own
 * certificate in memory. Any replica may renew the Secret; of two that try at once, one wins.
 */
export class StreamTrust {
  readonly #options: StreamTrustOptions;
  readonly #stopping = new AbortController();
  #current: { server: Certificate; signer: string; bundle: string } | undefined;

  constructor(options: StreamTrustOptions) {
    this.#options = options;
    void this.#run();
  }

  /** `undefined` until this replica has a certificate. */
  get bundle(): string | undefined {
    return this.#current?.bundle;
  }

  get certificateExpires(): number | undefined {
    return this.#current?.server.expires;
  }

  stop(): void {
    this.#stopping.abort();
  }

  async #run(): Promise<void> {
    const { log, name } = this.#options;
    const { signal } = this.#stopping;
    let failures = 0;
    while (!signal.aborted) {
      try {
        await this.#adopt(await this.#syncSecret());
        failures = 0;
        await pause(this.#options.checkIntervalMs ?? CHECK_INTERVAL_MS, signal);
      } catch (error) {
        if (!signal.aborted && !hasStatus(error, 409)) {
          log.warn({ secret: name, error: String(error) }, "cannot keep the stream's certificates; retrying");
        }
        await pause(backoffMs(failures++, 100, 5_000), signal);
      }
    }
  }

  async #syncSecret(): Promise<Certificate[]> {
    const { client, log, namespace, name } = this.#options;
    const { signal } = this.#stopping;
    const path = resourcePath(SECRETS, namespace, name);
    const secret = await client.get<CaSecret>(path, { signal });
    const stored = secret ? readCas(secret).map(readCertificate) : [];
    const renewed = await renewCas(stored, Date.now(), CA_LIFETIME_MS);
    if (trustBundleOf(renewed) === trustBundleOf(stored)) return stored;

    const body = writeCas(secret?.metadata ?? { name }, renewed);
    if (secret) await client.request('PUT', path, { body, signal });
    else await client.request('POST', resourcePath(SECRETS, namespace), { body, signal });
    log.info({ secret: name, authorities: renewed.length }, "renewed the stream's authorities");
    return renewed;
  }

  async #adopt(cas: Certificate[]): Promise<void> {
    const now = Date.now();
    const signer = chooseSigner(cas, now);
    if (!signer) return;
    const bundle = trustBundleOf(cas);
    let server = this.#current?.signer === signer.certificate ? this.#current.server : undefined;
    if (!server || now > (server.issued + server.expires) / 2) {
      server = await issueServerCertificate(signer, now, CA_LIFETIME_MS / 4, this.#options.otherNames);
    }
    if (server === this.#current?.server && bundle === this.#current.bundle) return;
    this.#stopping.signal.throwIfAborted();
    const keys = [...new Set([signer, ...cas])].map(({ key }) => key);
    this.#options.onChange(server, bundle, keys);
    this.#current = { server, signer: signer.certificate, bundle };
  }
}
