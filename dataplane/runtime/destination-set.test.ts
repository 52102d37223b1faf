import { expect, onTestFinished, test, vi } from 'vitest';
import { auth } from '../features/auth/index.ts';
import { composition } from '../features/composition/index.ts';
import { fetchWhole } from '../http/subrequest.ts';
import { backend, httpRoute, rule, send, startBackend, startGateway } from '../testing/index.ts';

const destination = (name) => ({
  type: 'destination',
  id: 'd',
  kind: 'Composition',
  config: name,
  backends: ['app'],
});

/** Its destinations forward to `app`, and tell when they close. */
async function start(handler) {
  const closed = [];
  const prepare = async (_id, name) => {
    if (name === 'bad') throw new Error('bad');
    return {
      handler: ({ sender, options }) => {
        const forward = sender('app');
        return (exchange) =>
          forward ? forward(exchange, options) : exchange.refuse({ status: 418, code: name });
      },
      close: () => closed.push(name),
    };
  };
  const load = vi.spyOn(composition, 'load').mockResolvedValue({ prepare });
  onTestFinished(() => load.mockRestore());
  const app = await startBackend(handler);
  const route = httpRoute('a', [rule({ backends: [{ destination: 'd', weight: 1 }] })]);
  return { closed, app, ...(await startGateway([backend('app', app.port), destination('one'), route])) };
}

test('a replaced destination closes after its last request', async () => {
  const held = Promise.withResolvers();
  const { url, apply, closed, stop } = await start((_, response) => held.resolve(response));
  const reply = send(url);
  const response = await held.promise;
  await apply([destination('two')]);
  expect(closed).toEqual([]);
  response.end('done');
  expect((await reply).text).toBe('done');
  await expect.poll(() => closed).toEqual(['one']);
  await stop();
  expect(closed).toEqual(['one', 'two']);
});

test('a request that waits for a policy keeps its destination open', async () => {
  const [arrived, verdict] = [Promise.withResolvers(), Promise.withResolvers()];
  const authenticate = () => (arrived.resolve(), verdict.promise);
  const kind = { prepare: async () => ({ close() {} }), steps: () => ({ authenticate }), close() {} };
  const load = vi.spyOn(auth, 'load').mockResolvedValue(kind);
  onTestFinished(() => load.mockRestore());
  const { url, apply, closed } = await start();
  const route = httpRoute('a', [rule({ backends: [{ destination: 'd', weight: 1 }] })], { policies: ['p'] });
  await apply([{ type: 'policy', id: 'p', kind: 'AuthPolicy' }, route]);
  const reply = send(url);
  await arrived.promise;
  await apply([], ['destination:d']);
  expect(closed).toEqual([]);
  verdict.resolve(true);
  expect((await reply).status).toBe(200);
  await expect.poll(() => closed).toEqual(['one']);
});

test('a subrequest that starts after its destination has closed is refused', async () => {
  const late = Promise.withResolvers();
  const cache = (next) => (exchange) => {
    exchange.respond(200, []);
    late.resolve(() => fetchWhole(exchange, { body: Buffer.alloc(0), detached: true }, 1024, next));
  };
  const kind = { prepare: async () => ({ close() {} }), steps: () => ({ cache }), close() {} };
  const load = vi.spyOn(auth, 'load').mockResolvedValue(kind);
  onTestFinished(() => load.mockRestore());
  const { url, apply, closed } = await start();
  const route = httpRoute('a', [rule({ backends: [{ destination: 'd', weight: 1 }] })], { policies: ['p'] });
  await apply([{ type: 'policy', id: 'p', kind: 'AuthPolicy' }, route]);
  await send(url);
  await apply([destination('two')]);
  const refresh = await late.promise;
  expect([(await refresh()).status, closed]).toEqual([503, ['one']]);
});

test('one that is discarded or removed closes, and one that is absent or fails answers 500', async () => {
  const { url, apply, closed, dataPlane } = await start();
  const delta = { upserts: [destination('two')], removals: [] };
  await expect(dataPlane.apply('default/test', delta, () => Promise.reject(new Error('no')))).rejects.toThrow(
    'no',
  );
  expect(closed).toEqual(['two']);
  await apply([], ['destination:d']);
  expect([closed, (await send(url)).status]).toEqual([['two', 'one'], 500]);
  await apply([destination('bad')]);
  expect((await send(url)).status).toBe(500);
});

test('its handlers follow its backends', async () => {
  const { url, apply, app } = await start();
  await apply([], ['backend:app']);
  expect((await send(url)).status).toBe(418);
  await apply(backend('app', app.port));
  expect((await send(url)).status).toBe(200);
});
