import { describe, expect, it } from 'vitest';
import { Check, type Counters } from './check.ts';
import { MemoryStore } from './memory-store.ts';
import { counters } from './testing/stores.ts';

function admits(store: MemoryStore, limit: Counters, key: string, now = 0): boolean {
  const check = new Check(limit, key, 1);
  store.take([check], now);
  return !check.refuses;
}

function flood(store: MemoryStore, limit: Counters): number {
  let admitted = 0;
  for (let i = 0; i < 20_000; i++) if (admits(store, limit, `flood-${i}`)) admitted++;
  return admitted;
}

describe('MemoryStore', () => {
  it.each(['TokenBucket', 'LeakyBucket', 'FixedWindow', 'SlidingWindow'] as const)(
    'keeps a limited caller limited, and serves new ones, through a flood of keys on %s',
    (algorithm) => {
      const store = new MemoryStore(2000);
      const limit = counters({ algorithm });
      for (let i = 0; i < 3; i++) admits(store, limit, 'heavy');
      expect(flood(store, limit)).toBe(20_000);
      expect(store.size).toBeLessThanOrEqual(2000);
      expect(admits(store, limit, 'heavy')).toBe(false);
      expect(admits(store, limit, 'new')).toBe(true);
    },
  );

  it('shares one counter once every stored caller is limited, and leaves room for other limits', () => {
    const store = new MemoryStore(2000);
    const limit = counters({ requests: 1 });
    expect(flood(store, limit)).toBe(2001);
    expect(store.size).toBe(2000);
    expect(admits(store, limit, 'flood-0')).toBe(false);
    const other = counters({ requests: 1 });
    expect(['a', 'b', 'c'].map((key) => admits(store, other, key))).toEqual([true, true, true]);
    expect(['x', 'y'].map((key) => admits(store, limit, key, 60_000))).toEqual([true, true]);
  });

  it('stores nothing for a refused request', () => {
    const store = new MemoryStore();
    const [all, each] = [counters({ requests: 1 }), counters()];
    for (let i = 0; i < 100; i++) store.take([new Check(each, `${i}`, 1), new Check(all, '', 1)], 0);
    expect(store.size).toBe(2);
  });

  it('drops a counter once it is unused, and no sooner', () => {
    const store = new MemoryStore();
    admits(store, counters(), 'a');
    const place = new Check(counters({ algorithm: 'Concurrent' }), 'a', 1);
    store.take([place], 0);
    store.sweep(19_999);
    expect(store.size).toBe(2);
    store.sweep(20_000);
    expect(store.size).toBe(1);
    store.release(place);
    expect(store.size).toBe(0);
  });
});
