import { expect, onTestFinished, test, vi } from 'vitest';
import { cache as feature } from '../features/cache/index.ts';
import { httpRoute, rule, send, startGateway } from '../testing/index.ts';
import { fetchWhole } from './subrequest.ts';

test("an error in a detached subrequest leaves the client's reply to its receiver", async () => {
  const cache = () => async (exchange) => {
    const options = { body: Buffer.alloc(0), detached: true };
    const { status } = await fetchWhole(exchange, options, 1024, (each) => each.fail(new Error('bug')));
    exchange.respond(200, [], `stale, for a ${status}`);
  };
  const kind = { prepare: async () => ({ close() {} }), steps: () => ({ cache }), close() {} };
  const load = vi.spyOn(feature, 'load').mockResolvedValue(kind);
  onTestFinished(() => load.mockRestore());
  const { url } = await startGateway([
    { type: 'policy', id: 'p', kind: 'CachePolicy' },
    httpRoute('a', [rule()], { policies: ['p'] }),
  ]);
  expect((await send(url)).text).toBe('stale, for a 500');
});
