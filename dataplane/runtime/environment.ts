import { isDeepStrictEqual } from 'node:util';
import type { Logger } from 'pino';
import { addressMatcher } from '../../common/net/address.ts';
import { DEFAULT_SETTINGS, type Settings } from '../../common/config/settings.ts';
import type { LogLevel } from '../../common/ops/admin/log-level.ts';
import type { Network } from '../../common/ops/outbound.ts';
import type { Part, Prepared, SortedChanges } from '../http/changes.ts';
import type { SharedRedis } from '../redis/shared-redis.ts';
import type { Tracing } from '../telemetry/tracing.ts';

export interface EnvironmentContext {
  gateway: string;
  log: Logger;
  inCluster: boolean;
}

/** A Gateway's settings, and the connections that they call for. */
export class Environment implements Part {
  settings: Settings = DEFAULT_SETTINGS;
  isTrustedProxy: (address: string) => boolean = addressMatcher([]);
  redis: SharedRedis | undefined = undefined;
  tracing: Tracing | undefined = undefined;
  /** That of the config being prepared, as a policy fetches its keys before that is committed. */
  network: Network = {};
  readonly #context: EnvironmentContext;
  #logLevel: LogLevel | undefined = undefined;

  constructor(context: EnvironmentContext) {
    this.#context = context;
  }

  async prepare(changes: SortedChanges): Promise<Prepared> {
    const [settings] = changes.settings.upserts;
    if (settings === undefined) return { commit() {} };
    const isTrustedProxy = addressMatcher(settings.trustedProxies);
    let { redis, tracing } = this;
    const closeUnused = (candidates: {
      redis: SharedRedis | undefined;
      tracing: Tracing | undefined;
    }): void => {
      if (candidates.redis !== this.redis) candidates.redis?.close();
      if (candidates.tracing !== this.tracing) void candidates.tracing?.close();
    };
    const before = this.network;
    const network = { extraCaCertificates: settings.extraCaCertificates, egressProxy: settings.egressProxy };
    if (!isDeepStrictEqual(network, before)) this.network = network;
    const discard = (): void => {
      this.network = before;
      closeUnused({ redis, tracing });
    };
    try {
      if (!isDeepStrictEqual(settings.redis, this.settings.redis)) redis = await this.#connectRedis(settings);
      if (!isDeepStrictEqual(settings.tracing, this.settings.tracing))
        tracing = await this.#startTracing(settings);
    } catch (error) {
      discard();
      throw error;
    }
    const commit = (): void => {
      const previous = { redis: this.redis, tracing: this.tracing };
      this.settings = settings;
      this.isTrustedProxy = isTrustedProxy;
      this.redis = redis;
      this.tracing = tracing;
      this.#context.log.level = this.#logLevel ?? settings.logLevel;
      closeUnused(previous);
    };
    return { commit, discard };
  }

  overrideLogLevel(level: LogLevel | undefined): void {
    this.#logLevel = level;
    this.#context.log.level = level ?? this.settings.logLevel;
  }

  async close(): Promise<void> {
    this.redis?.close();
    await this.tracing?.close();
  }

  async #connectRedis({ redis }: Settings): Promise<SharedRedis | undefined> {
    const { log, inCluster } = this.#context;
    return redis && (await import('../redis/shared-redis.ts')).connectRedis(redis, log, inCluster);
  }

  async #startTracing({ tracing }: Settings): Promise<Tracing | undefined> {
    return tracing && (await import('../telemetry/tracing.ts')).startTracing(tracing, this.#context);
  }
}
