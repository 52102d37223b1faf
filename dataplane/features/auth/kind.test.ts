import { generateKeyPairSync, hash } from 'node:crypto';
import { SignJWT } from 'jose';
import { pino } from 'pino';
import { expect, test } from 'vitest';
import { Metrics } from '../../../common/ops/metrics.ts';
import { createAuthKind } from './kind.ts';

const POLICY = 'AuthPolicy/default/orders';

/** `run` gives what each phase returned, so that a test can see whether any made a promise. */
async function enforce(authentication) {
  const context = {
    gateway: 'default/edge',
    log: pino({ enabled: false }),
    metrics: new Metrics(),
    inCluster: false,
  };
  const kind = createAuthKind(context);
  const policy = await kind.prepare(POLICY, {
    authentication,
    authorization: [{ name: 'readers', type: 'scopes', scopes: ['read'] }],
    forward: { headers: [{ name: 'x-user', expression: 'identity.subject' }], keepCredentials: false },
    audit: 'None',
  });
  const steps = kind.steps([policy], { route: 'HTTPRoute/default/orders', rule: '0', grpc: false });
  const exchangeWith = (headers) => ({ headers, forbidTrailers() {} });
  return {
    kind,
    authenticate: (headers) => steps.authenticate(exchangeWith(headers)),
    run(headers) {
      const exchange = exchangeWith(headers);
      return [
        steps.authenticate(exchange),
        steps.authorize(exchange),
        steps.prepareUpstream(exchange),
        exchange.headers,
      ];
    },
  };
}

test('a token that was seen before passes with no promise, even behind another issuer', async () => {
  const { privateKey, publicKey } = generateKeyPairSync('ed25519');
  const { authenticate, run } = await enforce(
    ['first', 'second'].map((name) => ({
      name,
      type: 'jwt',
      issuer: name,
      audiences: [],
      keys: { type: 'Static', keys: [publicKey.export({ format: 'jwk' })] },
      from: { header: 'authorization' },
      clockSkewMs: 0,
      subjectClaim: 'sub',
      tierClaim: 'tier',
    })),
  );
  const token = await new SignJWT({ iss: 'second', sub: 'ada', scope: 'read' })
    .setProtectedHeader({ alg: 'EdDSA' })
    .setExpirationTime('1h')
    .sign(privateKey);
  await expect(authenticate(['authorization', `Bearer ${token}`])).resolves.toBe(true);
  expect(run(['authorization', `Bearer ${token}`])).toEqual([true, true, true, ['x-user', 'ada']]);
});

test('among 10,000 Consumers, a lookup and an update each touch only one', async () => {
  const { kind, run } = await enforce([{ name: 'partners', type: 'apiKey', header: 'x-api-key' }]);
  const touched = new Set();
  const consumers = Array.from({ length: 10_000 }, (_, i) => {
    const apiKeys = [{ sha256: hash('sha256', `key-${i}`) }];
    const config = {
      name: `c${i}`,
      tier: '',
      scopes: ['read'],
      get apiKeys() {
        touched.add(i);
        return apiKeys;
      },
    };
    return {
      type: 'consumer',
      id: `default/c${i}`,
      selectedBy: [{ policy: POLICY, method: 'partners' }],
      config,
    };
  });
  kind.updateConsumers(consumers, []);
  touched.clear();
  kind.updateConsumers([consumers[5]], []);
  expect(run(['x-api-key', 'key-9999'])).toEqual([true, true, true, ['x-user', 'c9999']]);
  expect([...touched]).toEqual([5, 9999]);
});
