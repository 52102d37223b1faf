import { generateKeyPairSync } from 'node:crypto';
import { rootCertificates } from 'node:tls';
import type { References } from '../compile/core/contract.ts';

const { publicKey, privateKey } = generateKeyPairSync('ec', { namedCurve: 'P-256' });

const CONTENT_BY_FIELD: [RegExp, string][] = [
  [/\.jwks\./, JSON.stringify({ keys: [publicKey.export({ format: 'jwk' })] })],
  [/\.signingKeys\[/, privateKey.export({ type: 'pkcs8', format: 'pem' }).toString()],
  [/\.caCertificateRef$/, rootCertificates[0]!],
  [/\.urlSecretRef$/, 'rediss://redis.invalid'],
  [/\.jsonSchema\./, '{}'],
  [/\.openAPI\./, '{"openapi": "3.1.0", "paths": {"/": {"get": {}}}}'],
];

/** Passes as a password, a token, a key and a canary webhook's secret. */
const ANY_SECRET = 'A'.repeat(44);

function contentAt(field: string): string {
  return CONTENT_BY_FIELD.find(([pattern]) => pattern.test(field))?.[1] ?? ANY_SECRET;
}

/**
 * Sound content for every reference. The compiler stops at an object's first fault, so a Secret that is
 * not there yet would otherwise hide each mistake after it.
 */
export const STAND_INS: References = {
  areStandIns: true,
  secretValue: (_, field) => Buffer.from(contentAt(field)),
  configMapBytes: (_, field) => Buffer.from(contentAt(field)),
  configMapValue: (_, field) => contentAt(field),
};
