import * as fc from 'fast-check';
import { expect, test } from 'vitest';
import { normalisePath } from './path.ts';

test.each([
  ['/', '/'],
  ['/a/b/', '/a/b/'],
  ['//a///b', '/a/b'],
  ['/a/./b/../c', '/a/c'],
  ['/a/b/..', '/a/'],
  ['/../../a', '/a'],
  ['/%61dmin/%7Eme', '/admin/~me'],
  ['/public/%2e%2E/admin', '/admin'],
  ['/group%2fproject', '/group%2Fproject'],
  ['/%252e%252e/a', '/%252e%252e/a'],
  ['/.well-known/a..b/...', '/.well-known/a..b/...'],
  ['/caf\xc3\xa9/{a|b}', '/caf%C3%A9/%7Ba%7Cb%7D'],
])('%j becomes %j', (path, expected) => {
  expect(normalisePath(path)).toBe(expected);
});

test.each([
  '',
  'a',
  '/%',
  '/%zz',
  '/%00',
  '/a b',
  '/a\\b',
  '/a#b',
  '/p/..%2fadmin',
  '/p%2F..%2Fadmin',
  '/p/%2e%2e%5cadmin',
  '/p/..;/admin',
])('%j is refused', (path) => {
  expect(normalisePath(path)).toBeUndefined();
});

test('a normalised path is final, for us and for a backend that parses URLs', async () => {
  const piece = fc.constantFrom(
    '/',
    '/',
    '.',
    '..',
    '%2e',
    '%2F',
    '%25',
    '%',
    '2',
    'e',
    'a',
    ';',
    '\xe9',
    '%61',
  );
  await fc.assert(
    fc.property(fc.array(piece, { maxLength: 12 }), (pieces) => {
      const normal = normalisePath(`/${pieces.join('')}`);
      fc.pre(normal !== undefined);
      expect(normalisePath(normal)).toBe(normal);
      expect(new URL(`http://example.com${normal}`).pathname).toBe(normal);
    }),
    { seed: 1, numRuns: 3000 },
  );
});
