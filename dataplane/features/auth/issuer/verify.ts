import { decodeProtectedHeader } from 'jose/decode/protected_header';
import { JWKSMultipleMatchingKeys, JWKSNoMatchingKey, JWSSignatureVerificationFailed } from 'jose/errors';
import { jwtVerify, type JWTVerifyOptions } from 'jose/jwt/verify';
import { type Claims, unverifiedClaims } from './claims.ts';
import type { Keys, KeySet } from './keys.ts';

/** Only public-key algorithms, so that a public key can never serve as an HMAC secret. */
export const ALGORITHMS = [
  ...['256', '384', '512'].flatMap((bits) => [`RS${bits}`, `PS${bits}`, `ES${bits}`]),
  'EdDSA',
  'Ed25519',
];

export class NoKeysError extends Error {}

export interface Verified {
  claims: Claims;
  keySet: KeySet;
}

interface Expected extends JWTVerifyOptions {
  /** Several issuers share the keys, so a key that names one may sign only for it. */
  sharedKeys: boolean;
}

async function verifyWith(keySet: KeySet, token: string, options: Expected): Promise<Verified> {
  const select = options.sharedKeys ? keySet.selectFor(unverifiedClaims(token)) : keySet.select;
  try {
    return { claims: (await jwtVerify(token, select, options)).payload, keySet };
  } catch (error) {
    if (!(error instanceof JWKSMultipleMatchingKeys)) throw error;
    for await (const key of error) {
      try {
        return { claims: (await jwtVerify(token, key, options)).payload, keySet };
      } catch (failure) {
        if (!(failure instanceof JWSSignatureVerificationFailed)) throw failure;
      }
    }
    throw new JWSSignatureVerificationFailed();
  }
}

function newerKeysMayHelp(error: unknown, token: string): boolean {
  if (error instanceof JWKSNoMatchingKey) return true;
  return error instanceof JWSSignatureVerificationFailed && decodeProtectedHeader(token).kid === undefined;
}

/** Throws jose's errors, or a NoKeysError while the issuer has never answered. */
export async function verifyToken(token: string, keys: Keys, expected: Expected): Promise<Verified> {
  const options = { ...expected, algorithms: ALGORITHMS, requiredClaims: ['exp'] };
  const known = keys.current;
  let failure: unknown = new NoKeysError("the issuer's keys are not available");
  if (known !== undefined) {
    try {
      return await verifyWith(known, token, options);
    } catch (error) {
      if (!newerKeysMayHelp(error, token)) throw error;
      failure = error;
    }
  }
  await keys.refresh();
  if (keys.current === undefined || keys.current === known) throw failure;
  return verifyWith(keys.current, token, options);
}
