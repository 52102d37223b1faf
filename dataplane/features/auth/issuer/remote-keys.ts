import { performance } from 'node:perf_hooks';
import { type KeySource, MAX_PUBLIC_KEYS, verificationKeys } from '../../../../common/config/auth.ts';
import type { Outbound } from '../../../../common/ops/outbound.ts';
import { outageLog } from '../../../../common/ops/log.ts';
import type { AuthContext } from '../contract.ts';
import { discover } from './discovery.ts';
import { type Keys, type KeySet, keySet } from './keys.ts';

type RemoteSource = Exclude<KeySource, { type: 'Static' }>;

/** A Kubernetes API server offers only the first. */
const KEY_SET_TYPES = 'application/jwk-set+json, application/json';
const REFRESH_MS = 300_000;
const RETRY_MS = 10_000;
/** Between fetches that requests cause, so that made-up key ids cannot flood the issuer. */
const COOLDOWN_MS = 5_000;
const COOLDOWN_WITHOUT_KEYS_MS = 1_000;

/** Shared by every policy that names the source, so that no edit loses keys while their issuer is down. */
const held = new Map<string, RemoteKeys>();

class RemoteKeys implements Keys {
  current: KeySet | undefined;
  readonly #id: string;
  readonly #source: RemoteSource;
  readonly #logOutage: (error: unknown) => void;
  #outbound: Outbound;
  #holders = 0;
  #fetching: Promise<void> | undefined;
  #coolUntil = 0;
  #timer: NodeJS.Timeout | undefined;

  constructor(id: string, source: RemoteSource, outbound: Outbound, { log }: AuthContext) {
    this.#id = id;
    this.#source = source;
    this.#outbound = outbound;
    this.#logOutage = outageLog(log, "the issuer's keys could not be fetched");
    void this.#fetch();
  }

  /** The newest holder's timeout applies. */
  hold(outbound: Outbound): this {
    this.#outbound = outbound;
    this.#holders++;
    return this;
  }

  release(): void {
    if (--this.#holders > 0) return;
    held.delete(this.#id);
    clearTimeout(this.#timer);
  }

  async refresh(): Promise<void> {
    if (this.#fetching !== undefined || performance.now() < this.#coolUntil) return this.#fetching;
    await this.#fetch();
    this.#coolUntil = performance.now() + (this.current ? COOLDOWN_MS : COOLDOWN_WITHOUT_KEYS_MS);
  }

  #fetch(): Promise<void> {
    clearTimeout(this.#timer);
    this.#fetching = this.#load()
      .then(
        () => REFRESH_MS,
        (error: unknown) => {
          this.#logOutage(error);
          return RETRY_MS;
        },
      )
      .then((delay) => {
        this.#fetching = undefined;
        if (this.#holders > 0) this.#timer = setTimeout(() => void this.#fetch(), delay).unref();
      });
    return this.#fetching;
  }

  async #load(): Promise<void> {
    const source = this.#source;
    const uri = source.type === 'Uri' ? source.uri : (await discover(this.#outbound, source)).jwks_uri;
    const document = (await this.#outbound.json(uri, { headers: ['accept', KEY_SET_TYPES] })) as {
      keys?: unknown;
    } | null;
    if (!Array.isArray(document?.keys)) throw new Error('its answer is not a key set');
    const keys = verificationKeys(document);
    if (keys.length > MAX_PUBLIC_KEYS) throw new Error(`its key set has more than ${MAX_PUBLIC_KEYS} keys`);
    const fetched = keySet(keys);
    if (fetched.version !== this.current?.version) this.current = fetched;
  }
}

export async function holdRemoteKeys(source: RemoteSource, context: AuthContext): Promise<Keys> {
  const { gateway, inCluster } = context.gateway;
  const outbound = await context.gateway.outbound(source);
  const id = JSON.stringify({ gateway, inCluster, ...source, timeoutMs: undefined });
  const keys = held.get(id) ?? new RemoteKeys(id, source, outbound, context);
  held.set(id, keys);
  return keys.hold(outbound);
}
