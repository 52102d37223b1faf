import { once } from 'node:events';
import { Agent } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import { isMainThread, parentPort, Worker } from 'node:worker_threads';
import { Backend } from './backend.ts';
import { send } from './client.ts';

const PAUSE_MS = 10;
/** Every so many requests come on a new connection, as a new caller's would. */
const NEW_CONNECTION_EVERY = 4;

export interface Witnessed {
  failures: string[];
  worstMs: number;
}

/** A caller of another route. It and its backend have a thread of their own, so a trial's work is not its delay. */
export class Bystander {
  readonly #worker = new Worker(import.meta.filename);
  readonly backendPort = this.#next<number>();

  /** Calls from now until `report`, and at least once after that is asked for. */
  watch(port: number): void {
    this.#worker.postMessage(port, []);
  }

  report(): Promise<Witnessed> {
    this.#worker.postMessage('report', []);
    return this.#next();
  }

  async stop(): Promise<void> {
    await this.#worker.terminate();
  }

  async #next<Message>(): Promise<Message> {
    return (await once(this.#worker, 'message'))[0];
  }
}

if (!isMainThread) {
  const parent = parentPort!;
  const agent = new Agent({ keepAlive: true });
  let wanted = false;

  const watch = async (port: number): Promise<void> => {
    const seen: Witnessed = { failures: [], worstMs: 0 };
    for (let count = 1, last = false; !last; count++) {
      last = !wanted;
      const began = performance.now();
      const outcome = await send(port, '/bystander', count % NEW_CONNECTION_EVERY === 0 ? {} : { agent });
      seen.worstMs = Math.max(seen.worstMs, performance.now() - began);
      if (outcome !== '200') seen.failures.push(outcome);
      if (wanted) await sleep(PAUSE_MS);
    }
    parent.postMessage(seen, []);
  };

  parent.on('message', (message: number | 'report') => {
    wanted = message !== 'report';
    if (message !== 'report') void watch(message);
  });
  parent.postMessage(await new Backend().listen(), []);
}
