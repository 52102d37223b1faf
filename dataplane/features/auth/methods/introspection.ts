import { hash } from 'node:crypto';
import type { IntrospectionConfig } from '../../../../common/config/auth.ts';
import type { Identity } from '../../../http/exchange.ts';
import { outageLog } from '../../../../common/ops/log.ts';
import { BoundedCache } from '../bounded-cache.ts';
import { type AuthContext, isProblem, type Method } from '../contract.ts';
import { authorizationCarrier, clientAuthorization } from '../credentials.ts';
import { type Claims, hasAudience, identityFromClaims } from '../issuer/claims.ts';
import { FOREIGN_TOKEN, invalidToken, ISSUER_UNAVAILABLE, WRONG_AUDIENCE } from '../refusals.ts';
import { SingleFlight } from '../single-flight.ts';
import type { Problem } from '../../../http/problems.ts';

interface Answer {
  outcome: Identity | Problem;
  reuseUntil: number;
}

const TOKEN = /^[!-~]{1,16384}$/;
/** Providers differ in where they say that a token is not an access token. */
const TYPE_CLAIMS = ['token_type', 'token_use', 'typ'];
const OTHER_TYPES = /^(refresh|offline|id|dpop)/i;
const MAX_REFUSAL_CACHE_MS = 5_000;
const INACTIVE = invalidToken('The token is not active.');
const NOT_BEARER = invalidToken('The token is not a bearer access token.');

// Apart, so that a flood of made-up tokens cannot push out the real ones.
const accepted = new BoundedCache<Answer>(16 * 1024 * 1024);
const refused = new BoundedCache<Answer>(2 * 1024 * 1024);
const asking = new SingleFlight<Identity | Problem>();

function objection(claims: Claims, config: IntrospectionConfig): Problem | undefined {
  const { active, exp, nbf, cnf } = claims;
  const now = Date.now() / 1000;
  if (active !== true) return INACTIVE;
  if ((typeof exp === 'number' && exp <= now) || (typeof nbf === 'number' && nbf > now)) return INACTIVE;
  // A token with `cnf` is bound to a key, and nothing here proves that the caller has that key.
  if (cnf !== undefined || TYPE_CLAIMS.some((name) => OTHER_TYPES.test(String(claims[name]))))
    return NOT_BEARER;
  return hasAudience(claims, config) ? undefined : WRONG_AUDIENCE;
}

export async function createIntrospectionMethod(
  config: IntrospectionConfig,
  { gateway, name, log }: AuthContext,
): Promise<Method> {
  const outbound = await gateway.outbound(config);
  const carrier = authorizationCarrier('bearer');
  const client = clientAuthorization(config.clientId, config.clientSecret);
  const headers = ['authorization', client, 'content-type', 'application/x-www-form-urlencoded'];
  const fingerprint = hash('sha256', JSON.stringify([name, config]), 'base64');
  const logOutage = outageLog(log, 'the introspection endpoint gave no answer');

  async function introspect(token: string, cacheKey: string): Promise<Identity | Problem> {
    const body = new URLSearchParams({ token, token_type_hint: 'access_token' }).toString();
    const askedAt = Date.now();
    const claims = (await outbound.json(config.uri, { method: 'POST', headers, body })) as Claims | null;
    if (typeof claims?.active !== 'boolean') throw new Error('its answer has no boolean "active"');

    const outcome = objection(claims, config) ?? identityFromClaims(claims, config, name);
    if (isProblem(outcome)) {
      refused.set(cacheKey, {
        outcome,
        reuseUntil: askedAt + Math.min(config.cacheMs, MAX_REFUSAL_CACHE_MS),
      });
    } else {
      const expiresAt = typeof claims.exp === 'number' ? claims.exp * 1000 : Infinity;
      const reuseUntil = Math.min(askedAt + config.cacheMs, expiresAt);
      accepted.set(cacheKey, { outcome, reuseUntil }, 2 * JSON.stringify(claims).length);
    }
    return outcome;
  }

  return {
    scheme: 'Bearer',
    header: carrier.header,
    authenticate({ sent }) {
      const token = carrier.read(sent);
      if (token === undefined) return undefined;
      if (!TOKEN.test(token)) return FOREIGN_TOKEN;
      const cacheKey = hash('sha256', fingerprint + token, 'base64');
      for (const cache of [accepted, refused]) {
        const answer = cache.get(cacheKey);
        if (answer !== undefined && Date.now() < answer.reuseUntil) return answer.outcome;
      }
      return asking
        .run(cacheKey, () => introspect(token, cacheKey))
        .catch((error: unknown) => {
          logOutage(error);
          return ISSUER_UNAVAILABLE;
        });
    },
    removeCredentials: carrier.remove,
  };
}
