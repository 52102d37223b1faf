import { Readable } from 'node:stream';
import * as fc from 'fast-check';
import { expect, test } from 'vitest';
import { readNdjson } from './ndjson.ts';

async function read(chunks: (Buffer | string)[], limit = Infinity): Promise<unknown[]> {
  const source = Readable.from(chunks.map((chunk) => Buffer.from(chunk)));
  return (await Array.fromAsync(readNdjson(source, limit))).flat();
}

test('gives the same values however the bytes are split', async () => {
  const values = fc.array(fc.record({ text: fc.string({ unit: 'binary' }) }));
  await fc.assert(
    fc.asyncProperty(values, fc.array(fc.nat(300)), async (sent, cuts) => {
      const bytes = Buffer.from(sent.map((value) => `${JSON.stringify(value)}\n`).join(''));
      const edges = [0, ...cuts.toSorted((a, b) => a - b)];
      expect(await read(edges.map((edge, index) => bytes.subarray(edge, edges[index + 1])))).toEqual(sent);
    }),
    { seed: 1 },
  );
});

test('never yields a line that was cut short', async () => {
  expect(await read(['1\n\n23'])).toEqual([1]);
});

test('refuses a long line before it ends, and limits each line alone', async () => {
  expect(await read(['1234\n5678\n'], 4)).toEqual([1234, 5678]);
  await expect(read(['123', '45'], 4)).rejects.toThrow('limit of 4 bytes');
});

test('does not quote a line that it cannot parse', async () => {
  await expect(read(['{"key": secret}\n'])).rejects.toThrow(/^a message is not valid JSON$/);
});
