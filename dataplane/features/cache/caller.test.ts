import { expect, test } from 'vitest';
import { callerOf, partitionOf } from './caller.ts';

test('an identity that no AuthPolicy set still makes a request its own', () => {
  const as = (subject) =>
    callerOf({
      headers: [],
      connection: {},
      identity: { subject, scopes: [], claims: {}, tier: '', method: 'own' },
    });
  const [ada, again, bob, unnamed] = ['ada', 'ada', 'bob', ''].map((subject) => partitionOf(as(subject), []));
  expect(ada).toBe(again);
  expect(new Set(['', ada, bob]).size).toBe(3);
  expect(unnamed).toBeUndefined();
  expect(callerOf({ headers: [], connection: {} })).toBeUndefined();
});
