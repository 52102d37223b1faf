import { expect, test } from 'vitest';
import { scrubbed } from './scrub.ts';

const SECRET = 'hunter2hunter2hunter2hunter2';

async function scrub(object: object, refusals = {}) {
  const objects = [{ apiVersion: 'v1', metadata: { namespace: 'shop', name: 'x' }, ...object }];
  return JSON.stringify(await scrubbed({ source: 'files', objects, refusals, problems: [], unseen: [] }));
}

test.for([
  { kind: 'Secret', data: { key: SECRET } },
  { kind: 'ConfigMap', data: { unused: SECRET } },
  { kind: 'Service', metadata: { name: 'x', annotations: { note: SECRET } } },
  {
    kind: 'Consumer',
    spec: { apiKeys: [{ sha256: SECRET }], passwords: [{ scrypt: SECRET }, { bcrypt: SECRET }] },
  },
  { kind: 'Canary', spec: { webhooks: [{ url: `https://chat.example/hooks/${SECRET}` }] } },
  {
    kind: 'AuthPolicy',
    spec: { authorization: [{ opa: { uri: `https://a:${SECRET}@opa.example/v1?t=${SECRET}` } }] },
  },
  {
    kind: 'AuthPolicy',
    spec: {
      jwt: {
        jwks: { inline: JSON.stringify({ keys: [{ kty: 'OKP', crv: 'Ed25519', x: 'x', d: SECRET }] }) },
      },
    },
  },
  {
    kind: 'HTTPRoute',
    spec: { rules: [{ filters: [{ responseHeaderModifier: { add: [{ name: 'a', value: SECRET }] } }] }] },
  },
])('takes the secret out of a $kind (case %#)', async (object) => {
  expect(await scrub(object)).not.toContain(SECRET);
});

test('keeps only the targets of a policy that the API server would refuse', async () => {
  const text = await scrub(
    { kind: 'AuthPolicy', spec: { targetRefs: [{ name: 'orders' }], password: SECRET } },
    { 'AuthPolicy/shop/x': 'invalid' },
  );
  expect(text).toContain('"spec":{"targetRefs":[{"name":"orders"}]}');
});
