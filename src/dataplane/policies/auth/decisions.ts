import type { Logger } from 'pino';
import type { AuthPolicyConfig } from '../../../protocol/auth.ts';
import type { Cell } from '../../telemetry/metrics.ts';
import type { PolicyContext } from '../policy.ts';
import type { Inquiry } from './contract.ts';

type Decision = 'allowed' | 'unauthenticated' | 'forbidden' | 'error';

function decisionFor(status: number): Decision {
  return status === 403 ? 'forbidden' : status >= 500 ? 'error' : 'unauthenticated';
}

/** Counts one policy's decisions, and writes its audit log. */
export class Decisions {
  readonly #counts: Record<Decision, Cell>;
  readonly #audit: AuthPolicyConfig['audit'];
  readonly #log: Logger;

  constructor(policy: string, audit: AuthPolicyConfig['audit'], { gateway, metrics, log }: PolicyContext) {
    const count = (decision: Decision): Cell =>
      metrics.counter('sluice_auth_decisions_total', 'Decisions of each AuthPolicy.', {
        gateway,
        policy,
        decision,
      });
    this.#counts = {
      allowed: count('allowed'),
      unauthenticated: count('unauthenticated'),
      forbidden: count('forbidden'),
      error: count('error'),
    };
    this.#audit = audit;
    // Its own level, so that a quiet Gateway still writes the audit that a policy asks for.
    this.#log = log.child({ policy }, { level: 'info' });
  }

  allowed(inquiry: Inquiry): void {
    this.#counts.allowed.value++;
    if (this.#audit === 'All') this.#write(inquiry, 'allowed');
  }

  refused(inquiry: Inquiry, status: number, code: string | undefined, check: string | undefined): void {
    const decision = decisionFor(status);
    this.#counts[decision].value++;
    if (this.#audit !== 'None') this.#write(inquiry, decision, code, check);
  }

  /** Leaves out the query and the headers, which can hold credentials. */
  #write({ exchange, identity }: Inquiry, decision: Decision, code?: string, check?: string): void {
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
    for (const cell of Object.values(this.#counts)) cell.release();
  }
}
