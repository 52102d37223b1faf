import { addressMatcher } from '../../../../common/net/address.ts';
import type { RuleConfig, SourceIpConfig } from '../../../../common/config/auth.ts';
import type { Exchange } from '../../../http/exchange.ts';
import { loadExpression, condition } from '../../../http/expression.ts';
import type { Check, AuthContext } from '../contract.ts';
import { forbidden } from '../refusals.ts';
import { problem } from '../../../http/problems.ts';

export interface Rule {
  name: string;
  when: ((exchange: Exchange) => boolean) | undefined;
  check: Check;
}

const ADDRESS_NOT_ALLOWED = problem(403, 'address_not_allowed', "The client's address is not allowed.");

function scopesCheck(required: string[]): Check {
  const list = required.join(' ');
  const refusal = {
    ...problem(403, 'insufficient_scope', `The request needs these scopes: ${list}`),
    bearerError: `error="insufficient_scope", scope="${list}"`,
  };
  return ({ identity }) => {
    for (const scope of required) if (!identity?.scopes.includes(scope)) return refusal;
    return undefined;
  };
}

function sourceIpCheck({ allow, deny }: SourceIpConfig): Check {
  const isAllowed = allow === undefined ? () => true : addressMatcher(allow);
  const isDenied = addressMatcher(deny);
  return ({ exchange: { clientAddress } }) =>
    isAllowed(clientAddress) && !isDenied(clientAddress) ? undefined : ADDRESS_NOT_ALLOWED;
}

async function loadCheck(config: RuleConfig, context: AuthContext): Promise<Check> {
  switch (config.type) {
    case 'scopes':
      return scopesCheck(config.scopes);
    case 'expression': {
      const expression = await loadExpression(config.expression);
      const refusal = forbidden(config.name);
      return ({ exchange }) => (expression(exchange) === true ? undefined : refusal);
    }
    case 'sourceIP':
      return sourceIpCheck(config);
    case 'opa':
      return (await import('./opa.ts')).createOpaCheck(config, context);
    case 'external':
      return (await import('./external.ts')).createExternalCheck(config, context);
    default:
      throw new Error('The policy uses an authorization rule that this version does not have');
  }
}

export async function loadRule(config: RuleConfig, context: AuthContext): Promise<Rule> {
  const load = (): Promise<Check> => loadCheck(config, context);
  return {
    name: config.name,
    when:
      config.when === undefined
        ? undefined
        : condition(await loadExpression(config.when), context.policy, `rule ${config.name}`),
    check: await (context.standIns?.check(config, context, load) ?? load()),
  };
}
