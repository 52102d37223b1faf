import type { AuthPolicySpec } from '../../../crds/auth/schema.ts';
import type { LabelSelector } from '../../../crds/fields/selector.ts';
import type { AuthPolicyConfig, MintedTokenConfig, NamedExpression } from '../../../common/config/auth.ts';
import { invalid } from '../../compile/core/problems.ts';
import type { CompilerOptions, References } from '../../compile/core/contract.ts';
import { checkExpression, durationWithin, ownHeader, servedPath } from '../../compile/core/fields.ts';
import { compileMethod } from './authentication.ts';
import { compileRule } from './authorization.ts';
import { compileSigningKey } from './keys.ts';

type Forward = NonNullable<AuthPolicySpec['forward']>;

const OWN_CLAIMS = new Set(['iss', 'aud', 'iat', 'nbf', 'exp']);

function compileToken(spec: NonNullable<Forward['token']>, references: References): MintedTokenConfig {
  const field = 'spec.forward.token';
  const { issuer, audience, claims = [] } = spec;
  for (const [index, { name, expression }] of claims.entries()) {
    if (OWN_CLAIMS.has(name)) {
      throw invalid(`${field}.claims[${index}].name`, `the gateway sets ${name} itself; remove this claim`);
    }
    checkExpression(expression, 'any', `${field}.claims[${index}].expression`);
  }
  return {
    header: ownHeader(spec.header ?? 'Authorization', `${field}.header`),
    issuer,
    audience,
    lifetimeMs: durationWithin(spec.lifetime ?? '5m', '10s', '1h', `${field}.lifetime`),
    claims,
    signingKeys: spec.signingKeys.map(({ secretRef }, index) => {
      const at = `${field}.signingKeys[${index}].secretRef`;
      return compileSigningKey(references.secretValue(secretRef, at), at);
    }),
    jwksPath: servedPath(spec.jwksPath ?? '/.well-known/jwks.json', `${field}.jwksPath`),
  };
}

function compileHeader({ name, expression }: NamedExpression, index: number): NamedExpression {
  const field = `spec.forward.headers[${index}]`;
  checkExpression(expression, 'any', `${field}.expression`);
  return { name: ownHeader(name, `${field}.name`), expression };
}

function compileForward(spec: Forward, references: References): AuthPolicyConfig['forward'] {
  return {
    headers: (spec.headers ?? []).map(compileHeader),
    keepCredentials: spec.credentials === 'Keep',
    ...(spec.token && { token: compileToken(spec.token, references) }),
  };
}

function compileWhen(expression: string): AuthPolicyConfig['when'] {
  return { expression, readsIdentity: checkExpression(expression, 'bool', 'spec.when').readsIdentity };
}

/** Two sources for one header would leave the backend's view to chance. */
function checkWrittenHeaders({ authentication, authorization, forward }: AuthPolicyConfig): void {
  const writers = new Map<string, string>();
  const write = (header: string, field: string): void => {
    const name = header.replaceAll('_', '-');
    const earlier = writers.get(name);
    if (earlier) throw invalid(field, `${earlier} already writes the header ${header}; keep one of the two`);
    writers.set(name, field);
  };
  const login = authentication.findIndex((method) => method.type === 'oidc' && method.forwardAccessToken);
  if (login >= 0) write('authorization', `spec.authentication[${login}].oidc.forwardAccessToken`);
  // Several authorizers may name one header, as `when` can keep them apart.
  const fromAuthorizers = authorization.flatMap((rule) =>
    rule.type === 'external' ? rule.headersToBackend : [],
  );
  for (const header of new Set(fromAuthorizers)) write(header, 'spec.authorization');
  for (const [index, { name }] of forward.headers.entries())
    write(name, `spec.forward.headers[${index}].name`);
  if (forward.token) write(forward.token.header, 'spec.forward.token.header');
}

export function compileAuthPolicy(
  spec: AuthPolicySpec,
  references: References,
  options: CompilerOptions,
): AuthPolicyConfig {
  const inputs = { references, options };
  const { authentication = [], authorization = [] } = spec;
  for (const type of ['anonymous', 'oidc'] as const) {
    // Only the first could ever admit a caller, or begin a login.
    const [, second] = authentication.flatMap((method, index) => (method[type] ? index : []));
    if (second !== undefined) throw invalid(`spec.authentication[${second}]`, `keep one ${type} method`);
  }
  if (
    authentication.length + authorization.length === 0 &&
    !spec.forward?.headers?.length &&
    !spec.forward?.token
  ) {
    throw invalid(
      'spec',
      'the policy checks nothing; add a method or a rule, or admit everyone with anonymous',
    );
  }
  const config: AuthPolicyConfig = {
    ...(spec.when !== undefined && { when: compileWhen(spec.when) }),
    authentication: authentication.map((method, index) =>
      compileMethod(method, `spec.authentication[${index}]`, inputs),
    ),
    authorization: authorization.map((rule, index) =>
      compileRule(rule, `spec.authorization[${index}]`, inputs),
    ),
    forward: compileForward(spec.forward ?? {}, references),
    audit: spec.audit ?? 'None',
  };
  checkWrittenHeaders(config);
  return config;
}

/** The methods that admit Consumers, by name. */
export function consumerSelectors(spec: AuthPolicySpec): { method: string; selector: LabelSelector }[] {
  return (spec.authentication ?? []).flatMap(({ name, apiKey, basic, hmac }) => {
    const selector = (apiKey ?? basic ?? hmac)?.consumerSelector;
    return selector ? [{ method: name, selector }] : [];
  });
}
