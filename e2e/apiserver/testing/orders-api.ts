import { createHash } from 'node:crypto';
import { SignJWT, exportJWK, generateKeyPair } from 'jose';
import { policy } from '../../testing/manifests.ts';

export const LIMIT = 25;

const ISSUER = 'https://login.example.com';
const { privateKey: signingKey, publicKey } = await generateKeyPair('ES256');
const jwks = { inline: JSON.stringify({ keys: [await exportJWK(publicKey)] }) };

/** What guards the route `orders`. */
export const POLICIES = [
  policy('AuthPolicy', 'orders', {
    authentication: [
      { name: 'users', jwt: { issuer: ISSUER, audiences: ['shop'], jwks } },
      {
        name: 'partners',
        apiKey: { header: 'X-API-Key', consumerSelector: { matchLabels: { api: 'orders' } } },
      },
    ],
    authorization: [{ name: 'readers', scopes: ['orders:read'] }],
    forward: { headers: [{ name: 'X-User-ID', expression: 'identity.subject' }] },
  }),
  policy('RateLimitPolicy', 'orders', {
    limits: [
      {
        name: 'per-user',
        requests: LIMIT,
        window: '24h',
        by: ['identity.subject'],
        when: "identity.subject != 'acme'",
      },
    ],
  }),
];

export function consumer(...keys: string[]) {
  const apiKeys = keys.map((key) => ({ sha256: createHash('sha256').update(key).digest('hex') }));
  const metadata = { name: 'acme', labels: { api: 'orders' } };
  return {
    apiVersion: 'gateway.sluice.dev/v1alpha1',
    kind: 'Consumer',
    metadata,
    spec: { scopes: ['orders:read'], apiKeys },
  };
}

export async function bearer(subject: string, scope: string) {
  const token = new SignJWT({ scope })
    .setProtectedHeader({ alg: 'ES256' })
    .setIssuer(ISSUER)
    .setAudience('shop');
  return {
    authorization: `Bearer ${await token.setSubject(subject).setExpirationTime('1h').sign(signingKey)}`,
  };
}
