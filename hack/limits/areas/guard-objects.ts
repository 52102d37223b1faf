import { generateKeyPairSync } from 'node:crypto';
import { policy, route } from '../../../e2e/testing/manifests.ts';
import { family, type ObjectLimit, type Spec } from '../check.ts';
import { guarded, ours, secret } from '../objects.ts';
import { times } from '../trial.ts';

const KEY = generateKeyPairSync('ec', { namedCurve: 'P-256' });
const JWK = KEY.publicKey.export({ format: 'jwk' });
const ISSUER = 'https://issuer.invalid';

export const ranges = (count: number) => times(count, (i) => `10.${i >> 16}.${(i >> 8) & 255}.${i & 255}/32`);
const keyRefs = (count: number, name: string) =>
  times(count, (i) => ({ secretRef: { name, key: `k${i % 8}` } }));
const keys = (name: string, value = (i: number) => `${name}-${i}`.padEnd(32, 'k')) =>
  secret(name, Object.fromEntries(times(8, (i) => [`k${i}`, value(i)])));
const newPem = () =>
  generateKeyPairSync('ec', { namedCurve: 'P-256' })
    .privateKey.export({ type: 'pkcs8', format: 'pem' })
    .toString();
const jwt = (more: object = {}, name = 'a') => ({
  name,
  jwt: { issuer: `${ISSUER}/${name}`, audiences: ['a'], ...more },
});
const rule = (more: object) => ({ authorization: [{ name: 'a', ...more }] });

/** Limits on one kind of object, which comes with a Secret of keys under its own name. */
function withKeys(build: (name: string, spec: object) => object) {
  return family('auth/limits.md', (name, spec) => [build(name, spec), keys(name)]);
}

const auth = withKeys((name, spec) => guarded('AuthPolicy', name, spec));
const consumer = withKeys((name, spec) => ours('Consumer', name, spec));

function rate(
  row: string,
  limit: string,
  what: string,
  fields: Spec,
  more: Partial<ObjectLimit> = {},
): ObjectLimit {
  const make: Spec = (size, name) =>
    guarded('RateLimitPolicy', name, {
      limits: [{ name: 'a', requests: 1000, window: '1s', ...fields(size, name) }],
    });
  return { row: `rate-limits.md: ${row}`, limit, what, make, ...more };
}

function cel(
  row: string,
  limit: string,
  what: string,
  text: (size: number) => string,
  more: Partial<ObjectLimit> = {},
): ObjectLimit {
  return {
    row: `expressions.md: ${row}`,
    limit,
    what,
    make: (size, name) => guarded('AuthPolicy', name, rule({ expression: text(size) })),
    ...more,
  };
}

/** Compiles to `size` RE2 instructions: one for each character that it matches, and two more. */
export const patternOf = (size: number) =>
  'a{1000}'.repeat(Math.floor((size - 2) / 1000)) + `a{${(size - 2) % 1000}}`;

const scrypt = (ln: number, r: number, p: number) => ({
  passwords: [{ scrypt: `$scrypt$ln=${ln},r=${r},p=${p}$${'A'.repeat(22)}$${'A'.repeat(43)}` }],
});
const METHODS = 'Methods, rules and forwarded';
const CREDENTIALS = 'API keys, passwords';

export const GUARD_OBJECTS: ObjectLimit[] = [
  {
    row: 'policies.md: targetRefs',
    limit: '16',
    what: "a policy's targets",
    make: (count, name) => [
      times(16, (i) => route(`${name}-${i}`, 'backend')),
      policy('CachePolicy', name, {
        targetRefs: times(count, (i) => ({
          group: 'gateway.networking.k8s.io',
          kind: 'HTTPRoute',
          name: `${name}-${i}`,
        })),
      }),
    ],
  },
  {
    row: 'policies.md: targetSelectors',
    limit: '16',
    what: "a policy's selectors",
    make: (count, name) => [
      { ...route(name, 'backend'), metadata: { name, labels: { selected: name } } },
      policy('CachePolicy', name, {
        targetSelectors: times(count, () => ({ kind: 'HTTPRoute', matchLabels: { selected: name } })),
      }),
    ],
  },
  auth(METHODS, '16', 'methods', (count) => ({ authentication: times(count, (i) => jwt({}, `m${i}`)) })),
  auth(METHODS, '32', 'rules', (count) => ({
    authorization: times(count, (i) => ({ name: `r${i}`, expression: 'true' })),
  })),
  auth(METHODS, '32', 'forwarded headers', (count) => ({
    authentication: [jwt()],
    forward: { headers: times(count, (i) => ({ name: `x-${i}`, expression: "'a'" })) },
  })),
  auth('Ranges in', '1,024', 'allowed ranges', (count) => rule({ sourceIP: { allow: ranges(count) } }), {
    farSize: 10_240,
  }),
  auth('Cookie keys', '4', 'cookie keys', (count, name) => ({
    authentication: [
      { name: 'a', oidc: { issuer: ISSUER, clientID: 'a', cookieKeys: keyRefs(count, name) } },
    ],
  })),
  {
    row: 'auth/limits.md: Cookie keys',
    limit: '4',
    what: 'signing keys',
    make: (count, name) => [
      keys(name, newPem),
      guarded('AuthPolicy', name, {
        authentication: [jwt()],
        forward: { token: { issuer: ISSUER, audience: 'a', signingKeys: keyRefs(count, name) } },
      }),
    ],
  },
  auth('Keys in a JWKS', '64', 'keys of an inline JWKS', (count) => ({
    authentication: [
      jwt({ jwks: { inline: JSON.stringify({ keys: times(count, (i) => ({ ...JWK, kid: `k${i}` })) }) } }),
    ],
  })),
  auth('A call', 'up to 30', "a call's timeout", (seconds) =>
    rule({ external: { uri: ISSUER, timeout: `${seconds}s` } }),
  ),
  auth('A signed body', '16Mi', "a signed body's maxBodySize", (size) => ({
    authentication: [
      { name: 'a', hmac: { consumerSelector: {}, maxBodySize: `${Math.ceil(size / 1024)}Ki` } },
    ],
  })),
  consumer(CREDENTIALS, '16', 'API keys', (count) => ({
    apiKeys: times(count, (i) => ({ sha256: String(i).padStart(64, '0') })),
  })),
  consumer(CREDENTIALS, '4', 'passwords', (count, name) => ({ passwords: keyRefs(count, name) })),
  consumer(CREDENTIALS, '4', 'HMAC keys', (count, name) => ({ hmacKeys: keyRefs(count, name) })),
  consumer('A scrypt hash', '32 MiB', "scrypt's memory", (size) => scrypt(15, Math.ceil(size / 2 ** 22), 1), {
    farSize: 99 * 2 ** 22,
  }),
  consumer('A scrypt hash', 'up to 5', "scrypt's p", (p) => scrypt(15, 8, p)),
  consumer(
    'A bcrypt hash',
    '14',
    "bcrypt's cost",
    (cost) => ({
      passwords: [{ bcrypt: `$2y$${cost}$abcdefghijklmnopqrstuudtY5L58DJw/vZi5DBaPop8khzotnulK` }],
    }),
    { farSize: 31 },
  ),
  {
    row: 'rate-limits.md: Limits in a policy',
    limit: '16',
    what: 'limits in a policy',
    make: (count, name) =>
      guarded('RateLimitPolicy', name, {
        limits: times(count, (i) => ({ name: `l${i}`, requests: 1, window: '1s' })),
      }),
  },
  rate('Expressions in by', '8', 'expressions in by', (count) => ({
    by: times(count, (i) => `request.headers['x${i}']`),
  })),
  rate('requests, burst', '1,000,000,000', 'requests', (requests) => ({ requests })),
  rate('requests, burst', '1,000,000,000', 'burst', (burst) => ({ burst })),
  rate('requests, burst', '366 days', 'the time to refill', (burst) => ({
    requests: 1,
    window: '1d',
    burst,
  })),
  rate('concurrent', '1,000,000', 'concurrent', (concurrent) => ({
    concurrent,
    requests: undefined,
    window: undefined,
  })),
  rate('window', '31d', 'window', (days) => ({ window: `${days}d` })),
  rate('maxDelay', '5m', 'maxDelay', (minutes) => ({ algorithm: 'LeakyBucket', maxDelay: `${minutes}m` })),
  cel('Length', '4,096', "an expression's length", (size) => `request.path == '${'a'.repeat(size - 18)}'`),
  cel(
    'Nesting',
    '32',
    "an expression's nesting",
    (depth) => `${'('.repeat(depth - 1)}true${')'.repeat(depth - 1)}`,
    { farSize: 2000 },
  ),
  cel(
    'Syntax nodes',
    '1,000',
    "an expression's nodes",
    (count) => `1 in [${times(count - 3, () => 1).join()}]`,
    { farSize: 2000 },
  ),
  cel(
    'A compiled pattern',
    '2,000',
    "an expression's pattern",
    (size) => `request.path.matches('${patternOf(size)}')`,
  ),
];
