import { extname } from 'node:path';
import { MessageChannel, Worker } from 'node:worker_threads';
import type { CoordinatorCalls, ToWorker, WorkerCalls, WorkerStart } from '../contract.ts';
import { Link } from '../link.ts';

const ENTRY = new URL(`../worker/main${extname(import.meta.url)}`, import.meta.url);

export interface ThreadsOptions {
  start: Omit<WorkerStart, 'thread' | 'port'>;
  calls: CoordinatorCalls;
  /** A worker ended without being asked to. */
  onDeath(thread: number, reason: string): void;
}

/** The worker threads. V8's flags hold for the whole process, so each has the heap limits of a lone proxy. */
export class Threads {
  readonly links: readonly ToWorker[];
  readonly #workers: Worker[] = [];
  #nextCatchUp: Promise<void> | undefined = undefined;
  #ending = false;

  constructor(options: ThreadsOptions) {
    this.links = Array.from({ length: options.start.count }, (_, index) => this.#spawn(index + 1, options));
  }

  /** Settles only once every worker has answered, so that no failure leaves another's call under way. */
  async call<Name extends keyof WorkerCalls>(
    name: Name,
    ...args: Parameters<WorkerCalls[Name]>
  ): Promise<Awaited<ReturnType<WorkerCalls[Name]>>[]> {
    const calls = this.links.map((link) => link.call(name, ...args));
    await Promise.allSettled(calls);
    return Promise.all(calls);
  }

  tell<Name extends keyof WorkerCalls>(name: Name, ...args: Parameters<WorkerCalls[Name]>): void {
    for (const link of this.links) link.tell(name, ...args);
  }

  /** Resolves once all that any worker has sent before this call has been handled. */
  caughtUp(): Promise<void> {
    return (this.#nextCatchUp ??= new Promise((resolve) => {
      setImmediate(() => {
        this.#nextCatchUp = undefined;
        for (const link of this.links) link.catchUp();
        resolve();
      });
    }));
  }

  async end(): Promise<void> {
    this.#ending = true;
    await Promise.all(this.#workers.map((worker) => worker.terminate()));
  }

  #spawn(thread: number, { start, calls, onDeath }: ThreadsOptions): ToWorker {
    const { port1, port2: port } = new MessageChannel();
    const workerData: WorkerStart = { ...start, thread, port };
    const worker = new Worker(ENTRY, { name: `worker ${thread}`, workerData, transferList: [port] });
    let fault: Error | undefined;
    worker.on('error', (error: Error) => (fault = error));
    worker.on('exit', (code) => {
      if (!this.#ending) onDeath(thread, fault?.stack ?? `it exited with code ${code}`);
    });
    this.#workers.push(worker);
    return new Link(port1, calls);
  }
}
