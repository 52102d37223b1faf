import type { PoolConfig } from '../../../common/config/backend-policy.ts';
import type { Invalidations } from '../../../common/config/cache.ts';
import type { Check } from '../../features/rate-limit/check.ts';
import type { PartContext } from '../../features/backend-policy/part.ts';
import type { Pool } from '../../features/backend-policy/protection/pool-limit.ts';

export interface SharedCounters {
  /** As `MemoryStore.take`. Requests that arrive in the same turn of the event loop share one message. */
  take(checks: readonly Check[], decided: () => void): void;
  release(check: Check): void;
}

/** Carries invalidations straight from one worker's cache to the others'. */
export interface CacheSiblings {
  tell(labels: Invalidations['labels']): void;
  /** Applies all that has been told so far, without waiting for the event loop to deliver it. */
  catchUp(): void;
  close(): void;
}

/** What one worker's copy of a Gateway shares with the other workers' copies. A lone proxy has none. */
export interface Peers {
  /** How many workers there are. */
  readonly count: number;
  readonly counters: SharedCounters;
  readonly Pool: new (config: PoolConfig, context: PartContext) => Pool;
  claimNonce(digest: string, ttlMs: number): Promise<boolean>;
  /** Rejects as a bind would if anything but this Gateway's workers holds the TCP port. */
  claimPort(port: number): Promise<void>;
  releasePort(port: number): void;
  /** One worker has each UDP port, and with it all of that port's sessions. */
  servesUdp(port: number): boolean;
  /** False if the workers together already hold `limit` connections on the port. */
  takeConnection(port: number, limit: number): boolean;
  releaseConnection(port: number): void;
  /** The same on every worker for one name and one update of the config. */
  ticketKeys(name: string): Buffer;
  joinCaches(onInvalidation: (labels: Invalidations['labels']) => void): CacheSiblings;
}
