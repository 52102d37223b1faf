import { generateKeyPairSync, randomBytes } from 'node:crypto';
import { rootCertificates } from 'node:tls';
import type { References } from '../compile/core/contract.ts';

const keyPair = () => generateKeyPairSync('ec', { namedCurve: 'P-256' });

const CONTENT_BY_FIELD: [RegExp, () => string][] = [
  [/\.jwks\./, () => JSON.stringify({ keys: [keyPair().publicKey.export({ format: 'jwk' })] })],
  [/\.signingKeys\b/, () => keyPair().privateKey.export({ type: 'pkcs8', format: 'pem' }).toString()],
  [/\.caCertificateRefs?$/, () => rootCertificates[0]!],
  [/\.urlSecretRef$/, () => 'rediss://redis.invalid'],
  [/\.jsonSchema\./, () => '{}'],
  [/\.openAPI\./, () => '{"openapi": "3.1.0", "paths": {"/": {"get": {}}}}'],
];

/** Of the form that the field needs. The last resort passes as a password, a token, a key and a webhook's secret. */
export function standInContent(field: string): string {
  const make = CONTENT_BY_FIELD.find(([pattern]) => pattern.test(field))?.[1];
  return make?.() ?? `whsec_${randomBytes(48).toString('base64')}`;
}

/**
 * Sound content for every reference. The compiler stops at an object's first fault, so a Secret that is
 * not there yet would otherwise hide each mistake after it.
 */
export const STAND_INS: References = {
  areStandIns: true,
  secretValue: (_, field) => Buffer.from(standInContent(field)),
  configMapBytes: (_, field) => Buffer.from(standInContent(field)),
  configMapValue: (_, field) => standInContent(field),
};
