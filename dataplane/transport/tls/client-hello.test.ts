import { once } from 'node:events';
import { createServer } from 'node:net';
import { connect } from 'node:tls';
import * as fc from 'fast-check';
import { expect, test } from 'vitest';
import { listen } from '../../testing/net.ts';
import { parseClientHello } from './client-hello.ts';

async function captureHello(servername) {
  const { server, port } = await listen(createServer());
  const client = connect({ port, host: '127.0.0.1', servername }).on('error', () => {});
  const [socket] = await once(server, 'connection');
  const [hello] = await once(socket, 'data');
  client.destroy();
  return hello;
}

function inRecords(hello, size) {
  const records = [];
  for (let start = 5; start < hello.length; start += size) {
    const fragment = hello.subarray(start, start + size);
    records.push(Buffer.from([22, 3, 1, fragment.length >> 8, fragment.length & 255]), fragment);
  }
  return Buffer.concat(records);
}

test('the name is found however the hello is cut into records and reads', async () => {
  const hello = inRecords(await captureHello('Shop.Example.com'), 100);
  for (let length = 1; length < hello.length; length++) {
    expect(parseClientHello(hello.subarray(0, length)).need).toBeGreaterThan(length);
  }
  expect(parseClientHello(hello).value).toEqual({ serverName: 'shop.example.com' });
  expect(parseClientHello(await captureHello(undefined)).value).toEqual({ serverName: '' });
});

test('plain HTTP, an oversized hello, one in too many records and an odd name are refused', async () => {
  const odd = await captureHello('a"b.example');
  const oversized = Buffer.from([22, 3, 1, 0, 4, 1, 2, 0, 0]);
  const inputs = [Buffer.from('G'), oversized, inRecords(await captureHello('a.example'), 2), odd];
  expect(inputs.map(parseClientHello)).toEqual(inputs.map(() => 'invalid'));
});

test('a corrupted hello never throws', async () => {
  const hello = await captureHello('a.example');
  await fc.assert(
    fc.property(fc.nat(250), fc.nat(255), (offset, byte) => {
      const corrupted = Buffer.from(hello).fill(byte, offset, offset + 1);
      expect(() => parseClientHello(corrupted)).not.toThrow();
    }),
    { seed: 2, numRuns: 1000 },
  );
});
