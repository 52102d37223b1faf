import { expect, test } from 'vitest';
import { decodeProxyList, encodeProxyList } from './proxy-list.ts';

const stream = (version: number, rejection?: string) => ({
  version: 2,
  proxies: [
    { name: 'p'.repeat(60), address: '', ack: { type: 'ack' as const, version, unbound: [], rejection } },
  ],
});

test('a list that is too long keeps the Gateways that are out of step, and quotes no refusal', () => {
  const streams = new Map(Array.from({ length: 2000 }, (_, i) => [`shop/g${i}`, stream(2)]));
  const text = encodeProxyList(streams.set('shop/last', stream(1, 'some detail')));
  const { gateways, omitted } = decodeProxyList(text)!;
  expect(text.length).toBeLessThan(65 * 1024);
  expect(text).not.toContain('some detail');
  expect(gateways[0]).toMatchObject({ gateway: 'shop/last', proxies: [{ version: 1, refused: true }] });
  expect(gateways.length + omitted).toBe(2001);
});
