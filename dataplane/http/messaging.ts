import type { Metrics } from '../../common/ops/metrics.ts';

/** Names what the admin API or the config stream sends to a Gateway's features, on every worker. */
export interface Topic<Message = void, Answer = void> {
  name: string;
  /** Never set: it only carries the types. */
  signature?: (message: Message) => Answer;
}

/** A snapshot has come, so some of what the controller relayed may never have arrived. */
export const STREAM_RESTARTED: Topic = { name: 'snapshot' };

/**
 * Reaches the same feature on the pod's other workers. A message is in every one's queue by the time that
 * `send` returns, so a worker that catches up first has seen all that any finished request has sent.
 */
export interface Channel<Message> {
  send(message: Message): void;
  /** Delivers all that has been sent so far, without waiting for the event loop. */
  catchUp(): void;
  close(): void;
}

export interface SharedState {
  /** Called every 15 seconds. True means that it holds nothing, and may be closed. */
  sweep(now: number): boolean;
  close?(): void;
}

export interface SharedContext {
  gateway: string;
  metrics: Metrics;
  /** Resolves once all that any worker has sent before this call has been handled. */
  caughtUp(): Promise<void>;
}

/**
 * State that a pod has once for each Gateway: in the coordinator if there are workers. Export it as
 * `shared`, since the coordinator imports `module` on its first use.
 */
export interface SharedObject<State extends SharedState> {
  /** `import.meta.url`. */
  module: string;
  create(context: SharedContext): State;
}

type Method<Of> = Extract<Of, (...args: never[]) => unknown>;

/** Calls start in the order in which they were made. Between threads, arguments and results are copied. */
export interface Remote<State> {
  call<Name extends keyof State & string>(
    name: Name,
    ...args: Parameters<Method<State[Name]>>
  ): Promise<Awaited<ReturnType<Method<State[Name]>>>>;
  /** For what cannot fail. */
  tell<Name extends keyof State & string>(name: Name, ...args: Parameters<Method<State[Name]>>): void;
}
