import { hash } from 'node:crypto';
import { JWTClaimValidationFailed, JWTExpired } from 'jose/errors';
import type { JwtConfig } from '../../../../common/config/auth.ts';
import type { Method, Outcome, AuthContext } from '../contract.ts';
import { type Carrier, COMPACT_JWS, headerCarrier } from '../credentials.ts';
import { hasAcceptedIssuer, hasAudience, identityFromClaims, unverifiedClaims } from '../issuer/claims.ts';
import { holdKeys } from '../issuer/keys.ts';
import { NoKeysError, verifyToken } from '../issuer/verify.ts';
import { FOREIGN_TOKEN, invalidToken, ISSUER_UNAVAILABLE, WRONG_AUDIENCE } from '../refusals.ts';
import { cookieValues, removeCookies } from '../../../http/cookies.ts';
import type { Identity } from '../../../http/exchange.ts';
import { BoundedCache } from '../bounded-cache.ts';
import type { Problem } from '../../../http/problems.ts';

const EXPIRED = invalidToken('The token has expired.');
const BAD_SIGNATURE = invalidToken('The token is not signed by a key of its issuer.');
const BAD_CLAIMS = invalidToken('The claims of the token are not valid.');
const CLAIM_REFUSALS = new Map([
  ['nbf', invalidToken('The token is not valid yet.')],
  ['exp', invalidToken('The token states no expiry.')],
]);

function refusalFor(error: unknown): Problem {
  if (error instanceof NoKeysError) return ISSUER_UNAVAILABLE;
  if (error instanceof JWTExpired) return EXPIRED;
  if (error instanceof JWTClaimValidationFailed) return CLAIM_REFUSALS.get(error.claim) ?? BAD_CLAIMS;
  return BAD_SIGNATURE;
}

function cookieCarrier(cookie: string): Carrier {
  return {
    read(headers) {
      const values = cookieValues(headers, cookie);
      // Two cookies of one name make no token: the backend might read the other.
      return values.length > 1 ? '' : values[0];
    },
    remove: (headers) => removeCookies(headers, (name) => name === cookie),
  };
}

interface VerifiedToken {
  /** Stands for the whole config of the method that verified it. */
  verifier: string;
  keysVersion: string;
  expiresAt: number;
  identity: Identity;
}

const MAX_VERIFIERS_PER_TOKEN = 4;

/** One for the process, so that its bound holds however many policies there are. */
const tokens = new BoundedCache<VerifiedToken[]>(32 * 1024 * 1024);

function recall(token: string, verifier: string, keysVersion: string | undefined): Identity | undefined {
  const entries = tokens.get(token);
  if (entries === undefined) return undefined;
  for (const entry of entries) {
    if (entry.verifier !== verifier) continue;
    return entry.keysVersion === keysVersion && Date.now() < entry.expiresAt ? entry.identity : undefined;
  }
  return undefined;
}

function remember(token: string, entry: VerifiedToken): void {
  const others = tokens.get(token)?.filter(({ verifier }) => verifier !== entry.verifier) ?? [];
  const entries = [entry, ...others].slice(0, MAX_VERIFIERS_PER_TOKEN);
  tokens.set(token, entries, entries.length * token.length);
}

export async function createJwtMethod(config: JwtConfig, context: AuthContext): Promise<Method> {
  const { from, clockSkewMs } = config;
  const { name } = context;
  const carrier = 'header' in from ? headerCarrier(from.header) : cookieCarrier(from.cookie);
  const verifier = hash('sha256', JSON.stringify([name, config]), 'base64');
  const expected = { clockTolerance: clockSkewMs / 1000, sharedKeys: config.acceptedIssuers !== undefined };
  const keys = await holdKeys(config.keys, context);

  async function verify(token: string): Promise<Outcome> {
    try {
      const { claims, keySet } = await verifyToken(token, keys, expected);
      if (!hasAcceptedIssuer(claims, config)) return FOREIGN_TOKEN;
      if (!hasAudience(claims, config)) return WRONG_AUDIENCE;
      const identity = identityFromClaims(claims, config, name);
      const expiresAt = (claims.exp as number) * 1000 + clockSkewMs;
      remember(token, { verifier, keysVersion: keySet.version, expiresAt, identity });
      return identity;
    } catch (error) {
      return refusalFor(error);
    }
  }

  return {
    scheme: 'Bearer',
    header: carrier.header,
    authenticate({ sent }) {
      const token = carrier.read(sent);
      if (token === undefined) return undefined;
      const identity = recall(token, verifier, keys.current?.version);
      if (identity !== undefined) return identity;
      // Another issuer's token costs no signature check, and causes no fetch of this one's keys.
      return hasAcceptedIssuer(unverifiedClaims(token), config) && COMPACT_JWS.test(token)
        ? verify(token)
        : FOREIGN_TOKEN;
    },
    removeCredentials: carrier.remove,
    close: () => keys.release(),
  };
}
