import type { Exchange } from '../http/exchange.ts';
import type { Backend } from './backend.ts';
import type { Endpoint } from './endpoint.ts';
import type { Failure } from './upstream-request.ts';

/** `cancelled`: the gateway gave the attempt up, for a retry, a deadline or a client that left. */
export type AttemptOutcome = 'complete' | 'cancelled' | Failure;

/** Told of each try at an endpoint. `State` is whatever it wants back, so that it need not allocate. */
export interface AttemptObserver<State = unknown> {
  /** Runs before the head is written, so an edit to `exchange.headers` goes out with this attempt. */
  began(exchange: Exchange, backend: Backend, endpoint: Endpoint): State;
  /** Runs once for each `began`. `status` is the backend's, or zero if it sent no final head. */
  ended(state: State, exchange: Exchange, backend: Backend, status: number, outcome: AttemptOutcome): void;
}

/** Shared by a Gateway's backends. */
export interface AttemptHooks {
  observer: AttemptObserver | undefined;
}
