import type { AuthPolicySpec } from '../../../crds/auth/schema.ts';
import { parseRange } from '../../../common/net/address.ts';
import type { ExternalConfig, OpaConfig, RuleConfig, SourceIpConfig } from '../../../common/config/auth.ts';
import { invalid } from '../../compile/core/problems.ts';
import {
  checkedUri,
  checkExpression,
  compileRemote,
  type Inputs,
  ownHeader,
  secretToken,
  serviceUri,
} from '../../compile/core/fields.ts';

type Rule = NonNullable<AuthPolicySpec['authorization']>[number];
type Spec<Type extends keyof Rule> = NonNullable<Rule[Type]>;

function checkedRanges(ranges: string[], field: string): string[] {
  const wrong = ranges.findIndex((range) => parseRange(range) === undefined);
  if (wrong >= 0)
    throw invalid(`${field}[${wrong}]`, 'write an address or a CIDR range, such as 192.0.2.0/24');
  return ranges;
}

function compileSourceIp({ allow, deny = [] }: Spec<'sourceIP'>, field: string): SourceIpConfig {
  return {
    type: 'sourceIP',
    ...(allow && { allow: checkedRanges(allow, `${field}.allow`) }),
    deny: checkedRanges(deny, `${field}.deny`),
  };
}

function compileOpa(spec: Spec<'opa'>, field: string, inputs: Inputs): OpaConfig {
  return {
    type: 'opa',
    uri: serviceUri(spec.uri, `${field}.uri`, inputs),
    ...(spec.tokenRef && { token: secretToken(spec.tokenRef, `${field}.tokenRef`, inputs.references) }),
    ...compileRemote(spec, field, inputs),
  };
}

function compileExternal(spec: Spec<'external'>, field: string, inputs: Inputs): ExternalConfig {
  const { headersToAuthorizer = ['Authorization', 'Cookie', 'Accept'], headersToBackend = [] } = spec;
  return {
    type: 'external',
    uri: serviceUri(spec.uri, `${field}.uri`, inputs),
    headersToAuthorizer: headersToAuthorizer.map((name, index) =>
      name.toLowerCase() === 'cookie' ? 'cookie' : ownHeader(name, `${field}.headersToAuthorizer[${index}]`),
    ),
    headersToBackend: headersToBackend.map((name, index) =>
      ownHeader(name, `${field}.headersToBackend[${index}]`),
    ),
    ...(spec.signInURI && { signInUri: checkedUri(spec.signInURI, `${field}.signInURI`) }),
    ...compileRemote(spec, field, inputs),
  };
}

export function compileRule(rule: Rule, field: string, inputs: Inputs): RuleConfig {
  const { name, when, scopes, expression, sourceIP, opa, external } = rule;
  if (when !== undefined) checkExpression(when, 'bool', `${field}.when`);
  const common = { name, ...(when !== undefined && { when }) };
  if (scopes) return { ...common, type: 'scopes', scopes };
  if (expression !== undefined) {
    checkExpression(expression, 'bool', `${field}.expression`);
    return { ...common, type: 'expression', expression };
  }
  if (sourceIP) return { ...common, ...compileSourceIp(sourceIP, `${field}.sourceIP`) };
  if (opa) return { ...common, ...compileOpa(opa, `${field}.opa`, inputs) };
  if (external) return { ...common, ...compileExternal(external, `${field}.external`, inputs) };
  throw invalid(field, 'set one check, such as scopes or expression');
}
