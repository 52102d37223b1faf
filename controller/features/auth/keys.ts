import { createPrivateKey, createPublicKey, type KeyObject } from 'node:crypto';
import type { AuthenticationMethod } from '../../../crds/auth/authentication.ts';
import {
  type KeySource,
  MAX_PUBLIC_KEYS,
  type MintedTokenConfig,
  type PublicKey,
  verificationKeys,
} from '../../../common/config/auth.ts';
import { attempt, invalid } from '../../compile/core/problems.ts';
import { compileRemote, type Inputs, serviceUri } from '../../compile/core/fields.ts';

const CURVE_ALGORITHMS: Record<string, string> = {
  prime256v1: 'ES256',
  secp384r1: 'ES384',
  secp521r1: 'ES512',
};
const USABLE_KEY = 'RSA of at least 2048 bits, EC on P-256, P-384 or P-521, or Ed25519';

/** A parser's message can quote its input, which may be a secret. */
const parsed = <Value>(parse: () => Value): Value | undefined => attempt(parse).value;

function signatureAlgorithm(key: KeyObject | undefined): string | undefined {
  const { modulusLength = 0, namedCurve = '' } = key?.asymmetricKeyDetails ?? {};
  if (key?.asymmetricKeyType === 'rsa') return modulusLength >= 2048 ? 'RS256' : undefined;
  return key?.asymmetricKeyType === 'ed25519' ? 'EdDSA' : CURVE_ALGORITHMS[namedCurve];
}

function staticKeys(text: string, field: string): PublicKey[] {
  const document = parsed((): unknown => JSON.parse(text.trim()));
  if (document === undefined) throw invalid(field, 'write the key set as JSON: {"keys": [...]}');
  const candidates = verificationKeys(document);
  if (candidates.length > MAX_PUBLIC_KEYS)
    throw invalid(field, `keep at most ${MAX_PUBLIC_KEYS} keys in the set`);
  const keys = candidates.filter((key) =>
    signatureAlgorithm(parsed(() => createPublicKey({ key, format: 'jwk' }))),
  );
  if (keys.length === 0)
    throw invalid(field, `the set needs a public signing key under "keys": ${USABLE_KEY}`);
  return keys;
}

export function compileKeySource(
  spec: NonNullable<AuthenticationMethod['jwt']>,
  field: string,
  inputs: Inputs,
): KeySource {
  const { uri, inline, secretRef, configMapRef } = spec.jwks ?? {};
  const { references } = inputs;
  if (spec.jwks === undefined) {
    if (!/^https?:\/\//.test(spec.issuer)) {
      throw invalid(`${field}.issuer`, 'discovery needs the issuer to be a URL; otherwise set jwks');
    }
    const issuer = serviceUri(spec.issuer, `${field}.issuer`, inputs);
    return {
      type: 'Discovery',
      issuer,
      ...(spec.acceptedIssuers && { isAlias: true }),
      ...compileRemote(spec, field, inputs),
    };
  }
  if (uri !== undefined) {
    return {
      type: 'Uri',
      uri: serviceUri(uri, `${field}.jwks.uri`, inputs),
      ...compileRemote(spec, field, inputs),
    };
  }
  const unused = (['timeout', 'caCertificateRef'] as const).find((name) => spec[name] !== undefined);
  if (unused) throw invalid(`${field}.${unused}`, 'remove it: these keys are not fetched');

  const at = `${field}.jwks.${secretRef ? 'secretRef' : configMapRef ? 'configMapRef' : 'inline'}`;
  let text = inline ?? '';
  if (secretRef) text = references.secretValue(secretRef, at).toString();
  if (configMapRef) text = references.configMapValue(configMapRef, at);
  return { type: 'Static', keys: staticKeys(text, at) };
}

export function compileSigningKey(pem: Buffer, field: string): MintedTokenConfig['signingKeys'][number] {
  const key = parsed(() => createPrivateKey(pem));
  const algorithm = signatureAlgorithm(key);
  if (key === undefined || algorithm === undefined) {
    throw invalid(field, `put an unencrypted PEM private key under this key: ${USABLE_KEY}`);
  }
  return { algorithm, key: key.export({ type: 'pkcs8', format: 'pem' }).toString() };
}
