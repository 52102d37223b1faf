import type { AuthPolicyConfig } from '../../../common/config/auth.ts';
import type { Exchange, Identity } from '../../http/exchange.ts';
import { type Expression, loadExpression, condition } from '../../http/expression.ts';
import type { Host, PreparedPolicy } from '../../http/feature.ts';
import type { Problem } from '../../http/problems.ts';
import { Authentication } from './authentication.ts';
import type { Consumers } from './consumers.ts';
import {
  ANSWERED,
  type AuthContext,
  type AuthRequest,
  type AuthStandIns,
  type Eventually,
  isProblem,
} from './contract.ts';
import { Decisions } from './decisions.ts';
import { type Forwarding, loadForwarding } from './forward/forwarding.ts';
import { ifPassed, everyInOrder } from '../../http/run-steps.ts';
import { MISSING_CREDENTIALS } from './refusals.ts';
import { loadRule, type Rule } from './rules/rule.ts';

/** One policy's evaluation of one request. */
export interface Evaluation extends AuthRequest {
  readonly policy: Policy;
  /** The policies to which this one gives way, for the requests that they select. */
  readonly displacers: readonly Policy[];
  applies: boolean;
  /** The policy whose methods gave the identity, and whose challenges a refusal carries. */
  identifiedBy: Policy;
}

interface Parts {
  when: Expression | undefined;
  authentication: Authentication;
  rules: Rule[];
  forwarding: Forwarding;
  decisions: Decisions;
}

/** One AuthPolicy, ready to decide. */
export class Policy implements PreparedPolicy {
  readonly id: string;
  readonly authentication: Authentication;
  readonly forwarding: Forwarding;
  /** It has methods of its own, be it only `anonymous`. */
  readonly authenticates: boolean;
  readonly delegates: boolean;
  readonly #whenReadsIdentity: boolean;
  readonly #when: ((exchange: Exchange) => boolean) | undefined;
  readonly #parts: Parts;

  static async prepare(
    id: string,
    config: AuthPolicyConfig,
    gateway: Host,
    consumers: Consumers,
    standIns?: AuthStandIns,
  ): Promise<Policy> {
    const contextOf = (name: string): AuthContext => ({
      gateway,
      policy: id,
      name,
      log: gateway.log.child({ policy: id, entry: name }),
      consumers,
      standIns,
    });
    const when = config.when && (await loadExpression(config.when.expression));
    const rules = await Promise.all(config.authorization.map((rule) => loadRule(rule, contextOf(rule.name))));
    const forwarding = await loadForwarding(config);
    const authentication = new Authentication(id.slice(id.lastIndexOf('/') + 1));
    try {
      for (const method of config.authentication) await authentication.add(method, contextOf(method.name));
    } catch (error) {
      authentication.close();
      throw error;
    }
    const decisions = new Decisions(id, config.audit, gateway);
    return new Policy(id, config, { when, authentication, rules, forwarding, decisions });
  }

  private constructor(id: string, config: AuthPolicyConfig, parts: Parts) {
    this.id = id;
    this.authentication = parts.authentication;
    this.forwarding = parts.forwarding;
    this.authenticates = config.authentication.length > 0;
    this.delegates = config.authorization.some(({ type }) => type === 'external' || type === 'opa');
    this.#whenReadsIdentity = config.when?.readsIdentity ?? false;
    this.#when = parts.when && condition(parts.when, id);
    this.#parts = parts;
  }

  /** Only a clear yes, which no identity had a part in, may take the place of another policy. */
  #selects(exchange: Exchange): boolean {
    return !this.#whenReadsIdentity && this.#parts.when?.(exchange) === true;
  }

  appliesTo({ exchange, displacers }: Evaluation): boolean {
    for (const displacer of displacers) {
      if (!displacer.#selects(exchange)) continue;
      exchange.trace?.(this.id, 'skipped', { reason: 'gave_way', to: displacer.id });
      return false;
    }
    const when = this.#when;
    // A question about a caller who is not yet known must not excuse that caller.
    if (when === undefined || (this.#whenReadsIdentity && exchange.identity === undefined)) return true;
    return when(exchange);
  }

  authenticate(current: Evaluation): Eventually<boolean> {
    current.exchange.policy = this.id;
    const outcome = this.authentication.identify(current);
    return outcome instanceof Promise
      ? this.#identifiedLater(current, outcome)
      : this.#identified(current, outcome);
  }

  // Apart, so that the synchronous path allocates no closure context.
  #identifiedLater(current: Evaluation, outcome: Promise<Identity | Problem>): Promise<boolean> {
    return outcome.then((settled) => this.#identified(current, settled));
  }

  #identified(current: Evaluation, outcome: Identity | Problem): Eventually<boolean> {
    if (isProblem(outcome)) return this.#refuse(current, outcome, undefined);
    current.identity = outcome;
    return true;
  }

  authorize(current: Evaluation): Eventually<boolean> {
    current.exchange.policy = this.id;
    const passed = everyInOrder(this.#parts.rules, Policy.#applyRule, current);
    if (passed instanceof Promise) return ifPassed(passed, Policy.#allow, current);
    return passed && Policy.#allow(current);
  }

  static #applyRule(rule: Rule, current: Evaluation): Eventually<boolean> {
    if (rule.when?.(current.exchange) === false) return true;
    // A refusal is traced after this, and takes its place.
    current.exchange.trace?.(current.policy.id, 'passed', { entry: `rule ${rule.name}` });
    const refusal = rule.check(current);
    if (refusal === undefined) return true;
    const { policy } = current;
    if (!(refusal instanceof Promise)) return policy.#refuseByRule(current, refusal, rule);
    return refusal.then((settled) => settled === undefined || policy.#refuseByRule(current, settled, rule));
  }

  #refuseByRule(current: Evaluation, refusal: Problem, rule: Rule): Eventually<false> {
    const { identity, identifiedBy } = current;
    const credentialsMayHelp =
      refusal.bearerError !== undefined &&
      identity !== undefined &&
      identity.anonymous &&
      identifiedBy.authentication.methods.length > 0;
    return this.#refuse(current, credentialsMayHelp ? MISSING_CREDENTIALS : refusal, rule.name);
  }

  static #allow(current: Evaluation): true {
    current.policy.#parts.decisions.allowed(current);
    return true;
  }

  #refuse(current: Evaluation, refusal: Problem, rule: string | undefined): Eventually<false> {
    const { exchange, identity, identifiedBy } = current;
    const { decisions } = this.#parts;
    if (refusal === ANSWERED) {
      decisions.refused(current, exchange.status, exchange.failure, rule);
      return false;
    }
    decisions.refused(current, refusal.status, refusal.code, rule);
    const answered = identifiedBy.authentication.refuse(exchange, refusal, identity);
    return answered instanceof Promise ? answered.then(() => false) : false;
  }

  close(): void {
    this.authentication.close();
    this.#parts.decisions.close();
  }
}
