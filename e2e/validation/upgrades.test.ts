import { expect, test } from 'vitest';
import { inline, startValidated } from './gateway.testing.ts';

const UPGRADE = {
  connection: 'upgrade',
  upgrade: 'websocket',
  'sec-websocket-version': '13',
  'sec-websocket-key': 'dGhlIHNhbXBsZSBub25jZQ==',
};

test('a WebSocket cannot carry messages past a JSON Schema', async () => {
  const { outcome } = await startValidated({ jsonSchema: inline({ type: 'object' }) });
  expect(await outcome('GET /', undefined, UPGRADE)).toBe('400 header.upgrade');
});

test('only an operation that declares the reply 101 can become a WebSocket', async () => {
  const paths = { '/orders': { get: {} }, '/feed': { get: { responses: { 101: { description: 'Live' } } } } };
  const { outcome } = await startValidated({ openAPI: inline({ openapi: '3.1.0', paths }) });
  expect(await outcome('GET /orders', undefined, UPGRADE)).toBe('400 header.upgrade');
  expect(await outcome('GET /feed', undefined, UPGRADE)).toBe('200');
});

test('a policy with no schema lets an upgrade through', async () => {
  const { outcome } = await startValidated({ maxBodySize: '1Ki', contentTypes: ['application/json'] });
  expect(await outcome('GET /', undefined, UPGRADE)).toBe('200');
});
