import type { AuthPolicySpec } from '../../../crds/auth/schema.ts';
import type { AuthPolicyConfig, MintedTokenConfig, NamedExpression } from '../../../common/config/auth.ts';
import { checkExpression, durationWithin, ownHeader, servedPath } from '../../compile/core/fields.ts';
import { invalid } from '../../compile/core/problems.ts';
import type { References } from '../../compile/core/contract.ts';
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

export function compileForward(spec: Forward, references: References): AuthPolicyConfig['forward'] {
  return {
    headers: (spec.headers ?? []).map(compileHeader),
    keepCredentials: spec.credentials === 'Keep',
    ...(spec.token && { token: compileToken(spec.token, references) }),
  };
}
