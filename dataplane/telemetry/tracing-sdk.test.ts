import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { expect, onTestFinished, test } from 'vitest';
import type { EnvironmentContext } from '../runtime/environment.ts';
import { startSdk } from './tracing-sdk.ts';

const BATCH = 512;

test('a collector that fails is still sent one export at a time', async () => {
  const openAtArrival: number[] = [];
  let open = 0;
  const collector = createServer((request, response) => {
    if (openAtArrival.push(++open) < 4) endSpans(2 * BATCH);
    request.resume();
    setTimeout(() => (open--, response.writeHead(400).end()), 100);
  });
  await once(collector.listen(0, '127.0.0.1'), 'listening');
  const endpoint = `http://127.0.0.1:${(collector.address() as AddressInfo).port}/`;
  const context = { gateway: 'a/b', inCluster: false, log: { warn() {} } } as unknown as EnvironmentContext;
  const { tracer, close } = startSdk({ endpoint, sampleRatio: 1, serviceName: 'test' }, context);
  onTestFinished(() => close().then(() => collector.close().closeAllConnections()));

  function endSpans(count: number): void {
    for (let i = 0; i < count; i++) tracer.startSpan('a').end();
  }

  endSpans(BATCH);
  await expect.poll(() => openAtArrival.length, { timeout: 20_000 }).toBeGreaterThanOrEqual(4);
  expect(openAtArrival.slice(0, 4)).toEqual([1, 1, 1, 1]);
});
