import { pino } from 'pino';
import { expect, onTestFinished, test, vi } from 'vitest';
import { Outbound } from '../../../../common/ops/outbound.ts';
import { startBackend } from '../../../testing/net.ts';
import { holdRemoteKeys } from './remote-keys.ts';

test('keys are refreshed with no request, sooner after a failure, and no longer once released', async () => {
  let kid;
  const server = await startBackend((_, response) =>
    response.end(kid && JSON.stringify({ keys: [{ kty: 'OKP', crv: 'Ed25519', x: 'x', kid }] })),
  );
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] });
  onTestFinished(() => void vi.useRealTimers());
  const source = { type: 'Uri', uri: `http://127.0.0.1:${server.port}/`, timeoutMs: 30_000 };
  const surroundings = {
    gateway: {
      gateway: 'default/edge',
      outbound: (options) => Outbound.create({ ...options, inCluster: false }),
    },
    log: pino({ enabled: false }),
  };
  const keys = await holdRemoteKeys(source, surroundings);
  await keys.refresh();
  // Starts the cooldown, during which `refresh` only waits for a fetch that a timer began.
  vi.spyOn(performance, 'now').mockReturnValue(0);
  onTestFinished(() => void vi.restoreAllMocks());
  await keys.refresh();

  async function kidAfter(ms) {
    vi.advanceTimersByTime(ms);
    await keys.refresh();
    return keys.current?.select.jwks().keys[0].kid;
  }

  kid = 'first';
  expect([await kidAfter(9000), await kidAfter(1000)]).toEqual([undefined, 'first']);
  kid = 'second';
  expect([await kidAfter(299_000), await kidAfter(1000)]).toEqual(['first', 'second']);
  keys.release();
  kid = 'third';
  expect(await kidAfter(600_000)).toBe('second');
});
