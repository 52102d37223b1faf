// What one feature learns of a request, and another feature, an expression or the access log reads.
import type { Identity, MatchedRule } from './exchange-types.ts';
import type { Headers } from './headers.ts';
import { slot } from './slot.ts';

/** What one policy found out about the caller. A stored reply is only for callers of whom the same is found. */
export interface CallerCheck {
  readonly applies: boolean;
  readonly identity: Identity | undefined;
  /** Headers for the backend that the check obtained. */
  readonly granted: Headers | undefined;
  /** With `delegates`, an outside service has a say, and may know callers whom the gateway does not. */
  readonly policy: { readonly id: string; readonly authenticates: boolean; readonly delegates: boolean };
}

export interface CredentialHolder {
  readonly headers: Headers;
  readonly slots: unknown[] | undefined;
  search: string;
  target: string;
}

export const CALLER_CHECKS = slot<readonly CallerCheck[]>({ inherited: true });
/** Gives `request.params`, from the path as it was matched. */
export const PATH_PARAMETERS = slot<() => Map<string, string>>({ inherited: true });
/** `request.time`, once an expression has read it. */
export const STARTED = slot<Date>({ inherited: true });
/** The headers and query parameters in which a rule's policies look for credentials. */
export const CREDENTIAL_NAMES = new WeakMap<MatchedRule, readonly string[]>();
/** Takes out of a copy of a request the credentials that the rule's policies keep from the backend. */
export const CREDENTIAL_REMOVERS = new WeakMap<MatchedRule, (request: CredentialHolder) => void>();
/** The `graphql` variable of expressions. */
export const GRAPHQL_COST = slot<{ complexity: number; depth: number }>({ inherited: true });
/** The access log's `operation`. */
export const OPERATION = slot<string>();
/** The access log's `traceId`, when the gateway traces. */
export const TRACE_ID = slot<string>();
