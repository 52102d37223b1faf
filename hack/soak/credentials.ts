import { hash } from 'node:crypto';
import { SignJWT, exportJWK, generateKeyPair, type CryptoKey } from 'jose';
import { NOBODY } from './backends/http.ts';
import type { Random } from './random.ts';

const ISSUER = 'https://login.example.com';
const AUDIENCE = 'soak';
const USERS = Array.from({ length: 12 }, (_, index) => `user-${index}`);
const PARTNERS = ['partner-0', 'partner-1', 'partner-2'];

export type Headers = Record<string, string>;

const [issuer, forger] = await Promise.all([generateKeyPair('ES256'), generateKeyPair('ES256')]);

async function bearer(subject: string, key: CryptoKey, expiry: string): Promise<Headers> {
  const token = new SignJWT().setProtectedHeader({ alg: 'ES256' }).setIssuer(ISSUER).setAudience(AUDIENCE);
  return { authorization: `Bearer ${await token.setSubject(subject).setExpirationTime(expiry).sign(key)}` };
}

const tokens = (key: CryptoKey, expiry: string): Promise<Headers[]> =>
  Promise.all(USERS.map((user) => bearer(user, key, expiry)));

export const VALID = {
  JWT: (await tokens(issuer.privateKey, '1d')).map((token, index) => ({
    ...token,
    'x-soak-caller': USERS[index]!,
  })),
  'API key': PARTNERS.map((name) => ({ 'x-api-key': `key-of-${name}`, 'x-soak-caller': name })),
} satisfies Record<string, Headers[]>;

export const INVALID = {
  'no credential': [{}],
  'expired JWT': await tokens(issuer.privateKey, '1h ago'),
  'forged JWT': await tokens(forger.privateKey, '1d'),
  'expired API key': PARTNERS.map((name) => ({ 'x-api-key': `old-key-of-${name}` })),
  'forged API key': PARTNERS.map((name) => ({ 'x-api-key': `guessed-key-of-${name}` })),
} satisfies Record<string, Headers[]>;

export function validCaller(random: Random): Headers {
  return random.pick(random.pick(Object.values(VALID)));
}

export function invalidCaller(random: Random, choices: Headers[] = Object.values(INVALID).flat()): Headers {
  return { ...random.pick(choices), 'x-soak-caller': NOBODY, 'x-user-id': USERS[0]! };
}

export const AUTH_SPEC = {
  authentication: [
    {
      name: 'users',
      jwt: {
        issuer: ISSUER,
        audiences: [AUDIENCE],
        jwks: { inline: JSON.stringify({ keys: [await exportJWK(issuer.publicKey)] }) },
      },
    },
    { name: 'partners', apiKey: { header: 'X-API-Key', consumerSelector: { matchLabels: { api: 'soak' } } } },
  ],
  forward: { headers: [{ name: 'X-User-ID', expression: 'identity.subject' }] },
};

export const CONSUMERS = PARTNERS.map((name) => ({
  apiVersion: 'gateway.sluice.dev/v1alpha1',
  kind: 'Consumer',
  metadata: { name, labels: { api: 'soak' } },
  spec: {
    apiKeys: [
      { sha256: hash('sha256', `key-of-${name}`) },
      { sha256: hash('sha256', `old-key-of-${name}`), expiresAt: '2020-01-01T00:00:00Z' },
    ],
  },
}));
