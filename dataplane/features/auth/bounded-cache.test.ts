import { expect, test } from 'vitest';
import { BoundedCache } from './bounded-cache.ts';

test('a flood stays within the bound, and does not push out an entry that is in use', () => {
  const cache = new BoundedCache(100_000);
  cache.set('busy', 'kept');
  const keys = Array.from({ length: 2000 }, (_, i) => `key-${i}`);
  for (const key of keys) {
    cache.set(key, key, 1000);
    expect(cache.get('busy')).toBe('kept');
  }
  const kept = keys.toReversed().filter((key) => cache.get(key) === key);
  expect(kept.length).toBeGreaterThan(30);
  expect(kept.length).toBeLessThanOrEqual(100);
});

test('a value that is too large is not kept, and nor is the one that it replaces', () => {
  const cache = new BoundedCache(10_000);
  cache.set('key', 'small');
  cache.set('key', 'large', 10_000);
  expect(cache.get('key')).toBeUndefined();
});
