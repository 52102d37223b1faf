import { expect, test } from 'vitest';
import { decodeRoster, encodeRoster } from './proxy-roster.ts';

const feed = (version: number, rejection?: string) => ({
  version: 2,
  proxies: [
    { name: 'p'.repeat(60), address: '', ack: { type: 'ack' as const, version, unbound: [], rejection } },
  ],
});

test('a roster that is too long keeps the Gateways that are out of step, and quotes no refusal', () => {
  const feeds = new Map(Array.from({ length: 2000 }, (_, i) => [`shop/g${i}`, feed(2)]));
  const text = encodeRoster(feeds.set('shop/last', feed(1, 'some detail')));
  const { gateways, omitted } = decodeRoster(text)!;
  expect(text.length).toBeLessThan(65 * 1024);
  expect(text).not.toContain('some detail');
  expect(gateways[0]).toMatchObject({ gateway: 'shop/last', proxies: [{ version: 1, refused: true }] });
  expect(gateways.length + omitted).toBe(2001);
});
