import { expect, test } from 'vitest';
import { localAnswerError } from './guarded-lookup.ts';

test('one local answer spoils a lookup', () => {
  const answers = (...addresses) => addresses.map((address) => ({ address, family: 4 }));
  expect(localAnswerError('a.example', answers('192.0.2.1', '169.254.1.1')).message).toMatch(
    /a.example resolves to/,
  );
  expect(localAnswerError('a.example', answers('192.0.2.1'))).toBeUndefined();
});
