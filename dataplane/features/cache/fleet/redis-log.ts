import { performance } from 'node:perf_hooks';
import type { Invalidations } from '../../../../common/config/cache.ts';
import { KEY_PREFIX, luaScript, type Script } from '../../../redis/script.ts';
import type { SharedRedis } from '../../../redis/shared-redis.ts';
import type { Outbox } from './outbox.ts';

const POLL_MS = 100;
/** The least time between two calls, which lets a burst of writes share a batch. */
const SPACING_MS = 20;

/**
 * Appends a batch, if there is one, and gives the last record's id and all records after the cursor.
 * A cursor that is no longer in the log proves a gap: Redis trimmed it, restarted or failed over.
 */
const SYNC: Script = luaScript(`
local log, cursor, batch = KEYS[1], ARGV[1], ARGV[2]
local records = cursor ~= '' and redis.call('XRANGE', log, cursor, '+') or {}
local intact = records[1] ~= nil and records[1][1] == cursor
local last = redis.call('XREVRANGE', log, '+', '-', 'COUNT', 1)[1]
last = last and last[1]
if batch ~= '' or not last then last = redis.call('XADD', log, 'MAXLEN', '~', 4096, '*', 'batch', batch) end
if redis.call('TTL', log) < 1800 then redis.call('EXPIRE', log, 3600) end
local reply = {last, intact and 1 or 0}
if intact then for i = 2, #records do reply[i + 1] = records[i][2][2] end end
return reply
`);

export interface RedisLogOptions {
  gateway: string;
  redis(): SharedRedis | undefined;
  outbox: Outbox;
  onBatch(batch: Invalidations): void;
  onGap(): void;
}

/** Carries invalidations through a Redis stream. It polls, as Pub/Sub cannot say what a subscriber missed. */
export class RedisLog {
  readonly #options: RedisLogOptions;
  readonly #key: string;
  #cursor = '';
  #timer: NodeJS.Timeout | undefined = undefined;
  #dueAt = Infinity;
  #syncing = false;
  #hurried = false;
  #closed = false;

  constructor(options: RedisLogOptions) {
    this.#options = options;
    this.#key = `${KEY_PREFIX}:cache:{${options.gateway}}`;
    this.#syncIn(0);
  }

  /** There is something to send. */
  hurry(): void {
    if (this.#syncing) this.#hurried = true;
    else this.#syncIn(SPACING_MS);
  }

  /** Makes one last try to send what is waiting. */
  close(): void {
    this.#closed = true;
    clearTimeout(this.#timer);
    if (this.#options.outbox.next() !== undefined) void this.#sync();
  }

  #syncIn(delayMs: number): void {
    const dueAt = performance.now() + delayMs;
    if (this.#closed || dueAt >= this.#dueAt) return;
    clearTimeout(this.#timer);
    this.#dueAt = dueAt;
    this.#timer = setTimeout(() => void this.#sync(), delayMs).unref();
  }

  async #sync(): Promise<void> {
    this.#dueAt = Infinity;
    this.#syncing = true;
    this.#hurried = false;
    const redis = this.#options.redis();
    // SharedRedis logs its own failures, and the batch and the cursor stay for the next try.
    if (redis?.available) await this.#exchange(redis).catch(() => undefined);
    this.#syncing = false;
    this.#syncIn(this.#hurried ? SPACING_MS : POLL_MS);
  }

  async #exchange(redis: SharedRedis): Promise<void> {
    const { outbox, onBatch, onGap } = this.#options;
    const batch = outbox.next();
    const reply = await redis.evaluate(SYNC, [this.#key], [this.#cursor, batch ? JSON.stringify(batch) : '']);
    const [last, intact, ...records] = reply as [string, number, ...string[]];
    if (batch) outbox.confirm(batch.id);
    this.#cursor = last;
    if (intact === 0) return onGap();
    try {
      for (const record of records) onBatch(JSON.parse(record) as Invalidations);
    } catch {
      onGap();
    }
  }
}
