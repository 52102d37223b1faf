// What a feature can put in place of a rule's backend, or beside it.
import type { CanaryConfig } from '../../common/config/canary.ts';
import type { Retry } from '../../common/config/routes.ts';
import type { Exchange } from './exchange.ts';
import type { Handler, Step } from './feature.ts';
import { slot } from './slot.ts';

/** How a rule calls its backends. A timeout of zero is none. */
export interface RuleOptions {
  http2: boolean;
  requestTimeoutMs: number;
  backendTimeoutMs: number;
  retry: Retry | undefined;
}

export interface DestinationRule {
  options: RuleOptions;
  /** Forwards to one of the `backends` that the destination's resource lists, if the Gateway has it. */
  sender(backend: string): ((exchange: Exchange, options: RuleOptions) => void) | undefined;
}

export interface PreparedDestination {
  /** Asked for each rule that names the destination, and again when that rule or a backend changes. */
  handler(rule: DestinationRule): Handler;
  /** Called once it is replaced, removed, discarded or shut down, and its last request has ended. */
  close?(): void;
}

/** One Gateway's side of a kind of backendRef that is not a Service. */
export interface DestinationKind<Config = unknown> {
  /** Changes nothing that requests can see. After a failure, the destination's requests answer 500. */
  prepare(id: string, config: Config): Promise<PreparedDestination>;
}

export type Side = 'stable' | 'canary';

/** Divides one rule's requests between its own backends and a canary. */
export interface Split {
  /** Runs after the policies, as it may read the identity, and before the layers, as a cache must know. */
  step(hasEndpoints: () => boolean, sessionSide: (exchange: Exchange) => Side | undefined): Step;
  /** Stands in for the call to the backend, inside every layer: a cache hit says nothing of either side. */
  handler(stable: Handler, canary: Handler): Handler;
}

export interface SplitKind {
  prepare(config: CanaryConfig): Promise<Split>;
}

/** Names the canary release that serves a request. A reply is for callers of its own variant only. */
export const VARIANT = slot<string>({ inherited: true });
