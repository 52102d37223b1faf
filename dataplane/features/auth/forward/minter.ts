import { createPrivateKey, createPublicKey, hash } from 'node:crypto';
import { calculateJwkThumbprint } from 'jose/jwk/thumbprint';
import { SignJWT } from 'jose/jwt/sign';
import type { MintedTokenConfig } from '../../../../common/config/auth.ts';
import type { Exchange, Identity } from '../../../http/exchange.ts';
import { loadExpression } from '../../../http/expression.ts';
import { BoundedCache } from '../bounded-cache.ts';
import type { Eventually } from '../contract.ts';
import { SingleFlight } from '../single-flight.ts';

export interface Minter {
  readonly header: string;
  attach(exchange: Exchange, identity: Identity): Eventually<true>;
  /** Answers a request for the public keys. Gives false for any other request. */
  serveKeys(exchange: Exchange): boolean;
}

const minted = new BoundedCache<{ value: string; reuseUntil: number }>(8 * 1024 * 1024);
const signing = new SingleFlight<string>();

async function loadKey({ algorithm, key }: MintedTokenConfig['signingKeys'][number]) {
  const privateKey = createPrivateKey(key);
  const jwk = createPublicKey(key).export({ format: 'jwk' });
  // Every pod derives the same id from the key itself.
  return { privateKey, jwk: { ...jwk, kid: await calculateJwkThumbprint(jwk), alg: algorithm, use: 'sig' } };
}

export async function createMinter(config: MintedTokenConfig): Promise<Minter> {
  const { header, issuer, audience, lifetimeMs, jwksPath } = config;
  const keys = await Promise.all(config.signingKeys.map(loadKey));
  const { privateKey, jwk } = keys[0]!;
  const jwks = JSON.stringify({ keys: [...new Map(keys.map((key) => [key.jwk.kid, key.jwk])).values()] });
  const extraClaims = await Promise.all(
    config.claims.map(async ({ name, expression }) => ({ name, evaluate: await loadExpression(expression) })),
  );
  const fingerprint = hash('sha256', JSON.stringify(config), 'base64');

  async function sign(claims: Record<string, unknown>, cacheKey: string): Promise<string> {
    const now = Math.floor(Date.now() / 1000);
    const exp = now + Math.floor(lifetimeMs / 1000);
    const token = await new SignJWT({ ...claims, iss: issuer, aud: audience, iat: now, exp })
      .setProtectedHeader({ alg: jwk.alg, kid: jwk.kid, typ: 'JWT' })
      .sign(privateKey);
    const value = header === 'authorization' ? `Bearer ${token}` : token;
    // A backend always gets at least half of the lifetime.
    minted.set(cacheKey, { value, reuseUntil: now * 1000 + lifetimeMs / 2 }, value.length);
    return value;
  }

  return {
    header,
    attach(exchange, { subject, scopes, tier }) {
      const claims: Record<string, unknown> = {
        sub: subject || undefined,
        scope: scopes.join(' ') || undefined,
        tier: tier || undefined,
      };
      for (const { name, evaluate } of extraClaims) claims[name] = evaluate(exchange);
      const add = (value: string): true => {
        exchange.headers.push(header, value);
        return true;
      };
      const cacheKey = fingerprint + JSON.stringify(claims);
      const cached = minted.get(cacheKey);
      if (cached !== undefined && Date.now() < cached.reuseUntil) return add(cached.value);
      return signing.run(cacheKey, () => sign(claims, cacheKey)).then(add);
    },
    serveKeys(exchange) {
      if (exchange.path !== jwksPath || (exchange.method !== 'GET' && exchange.method !== 'HEAD'))
        return false;
      exchange.respond(
        200,
        ['content-type', 'application/jwk-set+json', 'cache-control', 'max-age=60'],
        jwks,
      );
      return true;
    },
  };
}
