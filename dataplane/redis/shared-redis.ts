import { performance } from 'node:perf_hooks';
import type { Logger } from 'pino';
import type { RedisSettings } from '../../common/config/settings.ts';
import { digest } from '../../common/digest.ts';
import { anyAddress, inClusterAddress } from './addresses.ts';
import type { RedisClient, RedisError } from './client.ts';
import { KEY_PREFIX, type Script } from './script.ts';

const DEFAULT_TIMEOUT_MS = 500;
/** How long past the deadline a silent connection is kept. */
const SILENCE_GRACE_MS = 1500;
const FIRST_CONNECT_WAIT_MS = 2000;
const WARNING_INTERVAL_MS = 30_000;
const SLOT_REFRESH_INTERVAL_MS = 500;

const UNAVAILABLE = new Error('Redis is not available');
const HUNG_UP = new Error(
  'the connection closed before Redis answered; if it wants TLS, write rediss in the URL',
);

function reasonOf(error: RedisError): string | undefined {
  // A Cluster client says only that no node gave it the slots, and keeps the cause aside.
  if (error.lastNodeError) return `${error.message} Last error: ${reasonOf(error.lastNodeError)}`;
  if (/^MOVED \d/.test(error.message))
    return `${error.message}: this is a node of a Cluster, so start the URL with redis+cluster://`;
  if (error.command?.name === 'select')
    return `SELECT was refused, so check the database in the URL: ${error.message}`;
  return error.message || error.code;
}

/** Resolves once Redis is ready, has refused, or has kept us waiting; it goes on connecting after that. */
export async function connectRedis(
  settings: RedisSettings,
  log: Logger,
  inCluster = false,
): Promise<SharedRedis> {
  const { createClient } = await import('./client.ts');
  const timeoutMs = settings.timeoutMs ?? DEFAULT_TIMEOUT_MS;
  const client = createClient(
    settings,
    timeoutMs + SILENCE_GRACE_MS,
    inCluster ? inClusterAddress : anyAddress,
  );
  const redis = new SharedRedis(client, timeoutMs, log);
  await new Promise<void>((resolve) => {
    const timer = setTimeout(settle, FIRST_CONNECT_WAIT_MS);
    function settle(): void {
      clearTimeout(timer);
      client.off('ready', settle).off('error', settle);
      resolve();
    }
    client.on('ready', settle).on('error', settle);
  });
  return redis;
}

/** One Gateway's Redis. Every call settles within the timeout, and at once while Redis is known to be away. */
export class SharedRedis {
  readonly #client: RedisClient;
  readonly #timeoutMs: number;
  readonly #log: Logger;
  /** Commands past their deadline. While there is one, no other is sent to wait behind it. */
  #overdue = 0;
  #inFlight = 0;
  #closed = false;
  #warned = false;
  #warnedAt = -Infinity;
  #slotsRefreshedAt = -Infinity;

  constructor(client: RedisClient, timeoutMs: number, log: Logger) {
    this.#client = client;
    this.#timeoutMs = timeoutMs;
    this.#log = log;
    for (const event of ['error', 'node error']) client.on(event, (error: Error) => this.warn(error));
    // A server may also hang up with no error. To close an idle connection is no failure.
    let wasReady = false;
    client.on('ready', () => (wasReady = true));
    client.on('reconnecting', () => {
      if (!wasReady) this.warn(HUNG_UP);
      wasReady = false;
    });
  }

  get available(): boolean {
    return !this.#closed && this.#overdue === 0 && this.#client.status === 'ready';
  }

  /** In a cluster, the keys must share a hash tag. */
  evaluate(script: Script, keys: readonly string[], args: readonly string[]): Promise<unknown> {
    return this.#call((client, isLate) =>
      client.evalsha(script.sha1, keys.length, ...keys, ...args).catch((error: Error) => {
        // A restart, a failover or SCRIPT FLUSH has emptied the cache. Nothing ran, so it is safe to send again.
        if (!error.message.startsWith('NOSCRIPT') || isLate()) throw error;
        return client.eval(script.source, keys.length, ...keys, ...args);
      }),
    );
  }

  removeMember(key: string, member: string): Promise<number> {
    return this.#call((client) => client.zrem(key, member));
  }

  /** True for the first claim of `key` in the fleet within `ttlMs`. Rejects when Redis cannot say. */
  async claimOnce(key: string, ttlMs: number): Promise<boolean> {
    const stored = `${KEY_PREFIX}:once:${digest(key)}`;
    const lifetime = Math.max(1, Math.ceil(ttlMs));
    return (await this.#call((client) => client.set(stored, '1', 'PX', lifetime, 'NX'))) === 'OK';
  }

  /** Logs only the message, and seldom: an ioredis error also carries its command, which may be AUTH. */
  warn(error: Error): void {
    const now = performance.now();
    if (this.#closed || now - this.#warnedAt < WARNING_INTERVAL_MS) return;
    this.#warned = true;
    this.#warnedAt = now;
    this.#log.warn({ reason: reasonOf(error) }, 'Redis is failing');
  }

  /** Calls that are under way, or are being batched in this turn, still get their answers. */
  close(): void {
    setImmediate(() => {
      this.#closed = true;
      if (this.#inFlight === 0) this.#client.disconnect();
    });
  }

  #call<T>(send: (client: RedisClient, isLate: () => boolean) => Promise<T>): Promise<T> {
    if (!this.available) return Promise.reject(UNAVAILABLE);
    return new Promise((resolve, reject) => {
      let state: 'waiting' | 'late' | 'settled' = 'waiting';
      const fail = (error: Error): void => {
        this.#onFailure(error);
        reject(error);
        this.#leave();
      };
      const expire = (): void => {
        if (state !== 'waiting') return;
        state = 'late';
        this.#overdue++;
        fail(new Error(`No answer within ${this.#timeoutMs} ms`));
      };
      // Timers run before sockets are read. If this process was the slow one, the answer is already here.
      const timer = setTimeout(() => setImmediate(expire), this.#timeoutMs);
      const inTime = (): boolean => {
        clearTimeout(timer);
        if (state === 'late') this.#overdue--;
        else state = 'settled';
        return state === 'settled';
      };
      this.#inFlight++;
      send(this.#client, () => state === 'late').then(
        (reply) => {
          if (!inTime()) return;
          this.#onSuccess();
          resolve(reply);
          this.#leave();
        },
        (error: Error) => inTime() && fail(error),
      );
    });
  }

  #leave(): void {
    if (--this.#inFlight === 0 && this.#closed) this.#client.disconnect();
  }

  #onSuccess(): void {
    if (!this.#warned) return;
    this.#warned = false;
    this.#log.info('Redis is answering');
  }

  #onFailure(error: Error): void {
    this.warn(error);
    // A dead master sends no MOVED, so ask the other nodes who has its slots now.
    const now = performance.now();
    if (!('refreshSlotsCache' in this.#client) || now - this.#slotsRefreshedAt < SLOT_REFRESH_INTERVAL_MS)
      return;
    this.#slotsRefreshedAt = now;
    this.#client.refreshSlotsCache();
  }
}
