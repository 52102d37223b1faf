import { expect, test } from 'vitest';
import { identityFromClaims } from './claims.ts';

test.each([
  ['org.plan', { org: { plan: 'gold' } }, 'gold'],
  ['org.plan', { 'org.plan': 'free', org: { plan: 'gold' } }, 'free'],
  ['org.plan', { 'org.plan': null, org: { plan: 'gold' } }, ''],
  ['a.b.c', { a: { b: { c: 7 } } }, '7'],
  ['https://example.com/org.plan', { 'https://example.com/org': { plan: 'gold' } }, 'gold'],
  ['org.plan', { org: null }, ''],
  ['org.length', { org: ['gold'] }, ''],
  ['org.length', { org: 'gold' }, ''],
  ['constructor.name', {}, ''],
])('%s in %j is %j', (name, claims, value) => {
  const identity = identityFromClaims(claims, { subjectClaim: name, tierClaim: name }, 'users');
  expect(identity).toMatchObject({ subject: value, tier: value });
});
