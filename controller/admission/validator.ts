import { once } from 'node:events';
import { extname } from 'node:path';
import { Worker } from 'node:worker_threads';
import type { CompilerOptions, Problem } from '../compile/core/contract.ts';
import type { KubeObject } from '../objects.ts';

const ENTRY = new URL(`./worker${extname(import.meta.url)}`, import.meta.url);
const JOB_MS = 2_000;
const IDLE_MS = 60_000;
const HEAP_MIB = 256;
const MAX_WAITING_PER_NAMESPACE = 64;

export type Job = { object: KubeObject; contents?: KubeObject[] } | { defaults: string };

interface Waiting {
  job: Job;
  signal: AbortSignal;
  resolve(problem: Problem | undefined): void;
  reject(error: unknown): void;
}

/**
 * Compiles objects on a thread of its own, so that a slow one cannot stall the config stream and can be
 * stopped. Namespaces take turns. The thread ends when idle, which gives its memory back.
 */
export class Validator {
  readonly #options: CompilerOptions;
  readonly #jobMs: number;
  readonly #queues = new Map<string, Waiting[]>();
  #worker: Worker | undefined;
  #idle: NodeJS.Timeout | undefined;
  #draining = false;

  constructor({ inCluster }: CompilerOptions, jobMs = JOB_MS) {
    this.#options = { inCluster };
    this.#jobMs = jobMs;
  }

  /** Rejects when there is no verdict. A job whose `signal` aborts before its turn is never run. */
  validate(namespace: string, job: Job, signal: AbortSignal): Promise<Problem | undefined> {
    return new Promise((resolve, reject) => {
      signal.throwIfAborted();
      const queue = this.#queues.get(namespace) ?? [];
      if (queue.length >= MAX_WAITING_PER_NAMESPACE) throw new Error('too many objects are waiting');
      queue.push({ job, signal, resolve, reject });
      this.#queues.set(namespace, queue);
      signal.addEventListener('abort', () => reject(new Error('it took too long')), { once: true });
      if (!this.#draining) void this.#drain();
    });
  }

  stop(): void {
    clearTimeout(this.#idle);
    void this.#worker?.terminate();
    this.#worker = undefined;
  }

  async #drain(): Promise<void> {
    this.#draining = true;
    clearTimeout(this.#idle);
    // A Map's iterator also visits what is added meanwhile, so setting a key anew sends it to the back.
    for (const [namespace, queue] of this.#queues) {
      const { job, signal, resolve, reject } = queue.shift()!;
      if (!signal.aborted) await this.#run(job).then(resolve, reject);
      this.#queues.delete(namespace);
      if (queue.length > 0) this.#queues.set(namespace, queue);
    }
    this.#draining = false;
    this.#idle = setTimeout(() => this.stop(), IDLE_MS).unref();
  }

  async #run(job: Job): Promise<Problem | undefined> {
    const text = JSON.stringify(job);
    try {
      const worker = this.#worker ?? (await this.#start());
      // oxlint-disable-next-line unicorn/require-post-message-target-origin
      worker.postMessage(text);
      const [problem] = await once(worker, 'message', { signal: AbortSignal.timeout(this.#jobMs) });
      return problem as Problem | undefined;
    } catch (error) {
      this.stop();
      throw (error as Error).name === 'AbortError' ? new Error('it took too long') : error;
    }
  }

  async #start(): Promise<Worker> {
    const resourceLimits = { maxOldGenerationSizeMb: HEAP_MIB };
    const worker = new Worker(ENTRY, { workerData: this.#options, execArgv: [], resourceLimits });
    this.#worker = worker;
    // A job in progress hears of the error itself. With no listener, a later one would end the process.
    worker.on('error', () => undefined);
    await once(worker, 'message');
    worker.unref();
    return worker;
  }
}
