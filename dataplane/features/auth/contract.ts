import type { Logger } from 'pino';
import type { MethodConfig, RuleConfig } from '../../../common/config/auth.ts';
import type { Exchange, Identity, Problem } from '../../http/exchange.ts';
import type { Headers } from '../../http/headers.ts';
import type { Host } from '../../http/feature.ts';
import { problem } from '../../http/problems.ts';
import type { Consumers } from './consumers.ts';

/** A promise only when there really is something to wait for. */
export type Eventually<T> = T | Promise<T>;

/** What a method or a rule is built with. */
export interface AuthContext {
  gateway: Host;
  /** `AuthPolicy/namespace/name`. */
  policy: string;
  /** The name of the method or the rule. */
  name: string;
  log: Logger;
  consumers: Consumers;
  standIns?: AuthStandIns | undefined;
}

/** A request, as one policy's methods and rules see it. */
export interface AuthRequest {
  readonly exchange: Exchange;
  /** The client's headers, before any policy removed its identity headers. Only credentials are read here. */
  readonly sent: Headers;
  /** The headers that carry a credential for any policy on the rule. */
  readonly credentialHeaders: ReadonlySet<string>;
  /** The query parameters that do. */
  readonly credentialParameters: readonly string[];
  identity: Identity | undefined;
  /** Headers for the backend that a method or a rule obtained. */
  granted: Headers | undefined;
}

/** The exchange is over: it has been answered, or the client has gone. */
export const ANSWERED = problem(0, 'answered', '');

/** `undefined` means that the request carries no credential of this kind. */
export type Outcome = Identity | Problem | undefined;

export function isProblem(outcome: Identity | Problem): outcome is Problem {
  return 'status' in outcome;
}

export interface Method {
  /** Of its challenge in `WWW-Authenticate`. */
  readonly scheme: string;
  /** What follows the realm in that challenge. */
  readonly challengeParameters?: string;
  /** The header that carries the credential, which a request may send only once. */
  readonly header?: string;
  /** The query parameter that carries the credential. */
  readonly query?: string;
  authenticate(request: AuthRequest): Eventually<Outcome>;
  removeCredentials(headers: Headers): void;
  /** Answers a request for one of the method's own paths. Gives `undefined` for any other request. */
  serve?(exchange: Exchange): Promise<void> | undefined;
  /** Sends a browser off to log in. Gives `undefined` for any other client. */
  logIn?(exchange: Exchange): Promise<void> | undefined;
  close?(): void;
}

type LoadedMethodConfig = Exclude<MethodConfig, { type: 'anonymous' }>;

/** Builds methods and checks for a pipeline that serves no client. `load` gives the real one. */
export interface AuthStandIns {
  method(
    config: LoadedMethodConfig,
    context: AuthContext,
    load: (config: LoadedMethodConfig) => Promise<Method>,
  ): Promise<Method>;
  check(config: RuleConfig, context: AuthContext, load: () => Promise<Check>): Promise<Check>;
}

/** `undefined` lets the request pass. While it runs, `exchange.identity` is the policy's own. */
export type Check = (request: AuthRequest) => Eventually<Problem | undefined>;
