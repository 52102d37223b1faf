import { expect, onTestFinished, test, vi } from 'vitest';
import { freePort } from '../testing/index.ts';
import { Endpoint } from './endpoint.ts';
import { startApp, startFleet } from './testing/fleet.ts';

test('options that Node throws for are reported like any failure to connect', async () => {
  const endpoint = new Endpoint('127.0.0.1', await freePort(), { minVersion: 'none' });
  const error = await new Promise((resolve) => endpoint.connect({ timeoutMs: 1000 }, resolve));
  expect(error.code).toBe('ERR_TLS_INVALID_PROTOCOL_VERSION');
});

test('an error in a second try fails only its own request', async () => {
  const app = await startApp();
  const gateway = await startFleet([app.port, await freePort()]);
  const { connect } = Endpoint.prototype;
  const spy = vi.spyOn(Endpoint.prototype, 'connect');
  onTestFinished(() => spy.mockRestore());
  spy.mockImplementationOnce(connect).mockImplementationOnce(() => {
    throw new Error('unforeseen');
  });
  expect((await gateway.repeat(2)).map(({ status }) => status)).toEqual([500, 200]);
  expect(gateway.logs).toContainEqual(expect.objectContaining({ status: 500, attempts: 2 }));
});
