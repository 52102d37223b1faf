import { expect, test } from 'vitest';
import { proxyServiceAccountName } from './proxy-identity.ts';

test('no two Gateways share a ServiceAccount, however long or cunning their names', () => {
  const long = 'g'.repeat(252);
  const imitation = proxyServiceAccountName(`${long}a`).replace(/^sluice-/, '');
  const names = ['a.b', 'a-b', `${long}a`, `${long}b`, imitation, imitation.replace('hashed-', '')];
  const accounts = names.map(proxyServiceAccountName);
  expect(new Set(accounts).size).toBe(names.length);
  for (const account of accounts) expect(account).toMatch(/^[a-z0-9.-]{1,253}$/);
});
