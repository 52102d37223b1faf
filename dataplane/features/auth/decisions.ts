import type { Logger } from 'pino';
import type { AuthPolicyConfig } from '../../../common/config/auth.ts';
import { isRemoval } from '../../../common/removals.ts';
import { type Cell, cellsFor, releaseAll } from '../../../common/ops/metrics.ts';
import type { Host } from '../../http/feature.ts';
import type { AuthRequest } from './contract.ts';

const DECISIONS = ['allowed', 'unauthenticated', 'forbidden', 'error'] as const;
type Decision = (typeof DECISIONS)[number];

/** For a policy that stands for no object of the user's, and never decides. */
const UNPUBLISHED: Cell = { value: 0, release: () => undefined };

function decisionFor(status: number): Decision {
  return status === 403 ? 'forbidden' : status >= 500 ? 'error' : 'unauthenticated';
}

function callerOf({ identity }: AuthRequest): string | undefined {
  return identity && `${identity.subject || 'an unnamed caller'} by method ${identity.method}`;
}

/** Counts and traces one policy's decisions, and writes its audit log. */
export class Decisions {
  readonly #policy: string;
  readonly #counts: Record<Decision, Cell>;
  readonly #audit: AuthPolicyConfig['audit'];
  readonly #log: Logger;

  constructor(policy: string, audit: AuthPolicyConfig['audit'], { gateway, metrics, log }: Host) {
    const help = 'Decisions of each AuthPolicy.';
    this.#counts = cellsFor(DECISIONS, (decision) =>
      isRemoval(policy)
        ? UNPUBLISHED
        : metrics.counter('sluice_auth_decisions_total', help, { gateway, policy, decision }),
    );
    this.#policy = policy;
    this.#audit = audit;
    // Its own level, so that a quiet Gateway still writes the audit that a policy asks for.
    this.#log = log.child({ policy }, { level: 'info' });
  }

  allowed(request: AuthRequest): void {
    this.#counts.allowed.value++;
    request.exchange.trace?.(this.#policy, 'passed', {
      text: callerOf(request) ?? 'its rules allow the request',
    });
    if (this.#audit === 'All') this.#write(request, 'allowed');
  }

  refused(request: AuthRequest, status: number, code: string | undefined, check: string | undefined): void {
    const decision = decisionFor(status);
    this.#counts[decision].value++;
    const { trace } = request.exchange;
    if (trace !== undefined) {
      const [entry, caller] = [check && `rule ${check}`, callerOf(request)];
      if (entry) trace(this.#policy, 'refused', { entry, text: code });
      trace(this.#policy, 'refused', {
        text: `${entry ?? 'authentication'} fails with ${code}${caller ? `, for ${caller}` : ''}`,
      });
    }
    if (this.#audit !== 'None') this.#write(request, decision, code, check);
  }

  /** Leaves out the query and the headers, which can hold credentials. */
  #write({ exchange, identity }: AuthRequest, decision: Decision, code?: string, check?: string): void {
    const record = {
      decision,
      code,
      authorization: check,
      authentication: identity?.method,
      subject: identity?.subject,
      requestId: exchange.requestId,
      client: exchange.clientAddress,
      method: exchange.method,
      host: exchange.host,
      path: exchange.path,
      route: exchange.rule?.route,
    };
    this.#log.info(record, 'audit');
  }

  close(): void {
    releaseAll(this.#counts);
  }
}
