import zlib from 'node:zlib';
import { afterEach, describe, expect, test } from 'vitest';
import { bodyBudget } from '../../memory/budget.ts';
import { inflate } from './inflate.ts';

const finishers = [];
const exchange = { onFinish: (callback) => finishers.push(callback) };
const text = Buffer.from('0123456789'.repeat(20_000));

function finishExchange() {
  for (const finish of finishers.splice(0)) finish();
}

afterEach(finishExchange);

describe.each([
  ['gzip', zlib.gzipSync],
  ['deflate', zlib.deflateSync],
  ['br', zlib.brotliCompressSync],
  ['zstd', zlib.zstdCompressSync],
])('%s', (encoding, compress) => {
  const packed = compress(text);

  test('inflates up to the limit, and counts the result', async () => {
    expect(text.equals(await inflate(exchange, packed, encoding, text.length))).toBe(true);
    expect(bodyBudget.usedBytes).toBe(text.length);
    expect(await inflate(exchange, packed, encoding, text.length - 1)).toBe('too_large');
    expect(bodyBudget.usedBytes).toBe(text.length);
    finishExchange();
    expect(bodyBudget.usedBytes).toBe(0);
  });

  test('refuses a stream that is cut short or runs on', async () => {
    for (const bytes of [packed.subarray(0, -3), Buffer.concat([packed, Buffer.from('\0{"a":1}')])]) {
      const result = await inflate(exchange, bytes, encoding, 1e6);
      expect(typeof result === 'string' ? result : 'inflated').toBe('corrupt');
    }
  });
});

test('refuses unknown and stacked codings', async () => {
  for (const encoding of ['compress', 'gzip, gzip', 'constructor']) {
    expect(await inflate(exchange, text, encoding, 1e6)).toBe('unsupported_encoding');
  }
});
