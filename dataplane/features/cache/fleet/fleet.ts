import { randomUUID } from 'node:crypto';
import { performance } from 'node:perf_hooks';
import { setTimeout as delay } from 'node:timers/promises';
import type { Invalidations, PurgeResult } from '../../../../common/config/cache.ts';
import type { Host } from '../../../http/feature.ts';
import { Outbox } from './outbox.ts';
import { RedisLog } from './redis-log.ts';

const RECEIPT_WAIT_MS = 2000;
const RECEIPT_CHECK_MS = 10;

export interface FleetListener {
  onInvalidation(labels: Invalidations['labels']): void;
  /** Invalidations may have been missed. */
  onGap(): void;
}

/** Shares invalidations with a Gateway's other proxies, through the controller and through Redis. Either is enough. */
export class Fleet {
  readonly #name = randomUUID();
  readonly #context: Host;
  readonly #listener: FleetListener;
  readonly #toController = new Outbox(this.#name);
  readonly #toRedis = new Outbox(this.#name);
  readonly #redisLog: RedisLog;

  constructor(context: Host, listener: FleetListener) {
    this.#context = context;
    this.#listener = listener;
    this.#redisLog = new RedisLog({
      gateway: context.gateway,
      redis: () => context.redis(),
      outbox: this.#toRedis,
      onBatch: ({ from, labels }) => from === this.#name || listener.onInvalidation(labels),
      onGap: () => listener.onGap(),
    });
  }

  /** Gives, for each carrier, a test of whether it has taken these. */
  publish(labels: Invalidations['labels']): (() => boolean)[] {
    const receipts: (() => boolean)[] = [];
    if (this.#context.controller() !== undefined) {
      receipts.push(this.#toController.add(labels));
      if (!this.#toController.busy) this.#sendToController();
    }
    if (this.#context.redis() !== undefined) {
      receipts.push(this.#toRedis.add(labels));
      this.#redisLog.hurry();
    }
    return receipts;
  }

  async publishAndWait(labels: Invalidations['labels']): Promise<PurgeResult['fleet']> {
    const receipts = this.publish(labels);
    if (receipts.length === 0) return 'none';
    const deadline = performance.now() + RECEIPT_WAIT_MS;
    while (!receipts.some((isTaken) => isTaken())) {
      if (performance.now() > deadline) return 'queued';
      await delay(RECEIPT_CHECK_MS);
    }
    return 'sent';
  }

  streamRestarted(): void {
    this.#listener.onGap();
    this.#sendToController();
  }

  streamDelivered(batches: readonly Invalidations[]): void {
    for (const { from, id, labels } of batches) {
      if (from === this.#name) this.#toController.confirm(id);
      else this.#listener.onInvalidation(labels);
    }
    if (!this.#toController.busy) this.#sendToController();
  }

  close(): void {
    this.#redisLog.close();
  }

  #sendToController(): void {
    const batch = this.#toController.next();
    if (batch !== undefined) this.#context.controller()?.({ type: 'invalidate', batch });
  }
}
