import { expect, onTestFinished, test } from 'vitest';
import { bodyBudget } from '../../dataplane/memory/budget.ts';
import { MAX_CALLS_IN_FLIGHT, MAX_REPLY_BYTES, UNCOUNTED_CALLS } from './outbound.ts';
import { startBackend } from '../../dataplane/testing/net.ts';
import { createOutbound } from '../../dataplane/memory/outbound.ts';
import { backlog } from '../../dataplane/memory/backlog.ts';

async function start(handler, options = {}) {
  const server = await startBackend(handler);
  const outbound = await createOutbound({ inCluster: false, timeoutMs: 30_000, ...options });
  return { server, outbound, url: `http://127.0.0.1:${server.port}/` };
}

test('in a cluster, loopback is refused by number and by name', async () => {
  const { server, outbound, url } = await start(undefined, { inCluster: true });
  for (const target of [url, url.replace('127.0.0.1', 'localhost')]) {
    await expect(outbound.call(target)).rejects.toThrow('not allowed in a cluster');
  }
  expect(server.sockets.size).toBe(0);
});

test('a redirect is not followed', async () => {
  const { server, outbound, url } = await start((_, response) =>
    response.writeHead(302, { location: '/next' }).end(),
  );
  await expect(outbound.json(url)).rejects.toThrow('it answered 302');
  expect(server.requests).toHaveLength(1);
});

test('a reply is cut off at its size limit, and never quoted in an error', async () => {
  const { outbound, url } = await start((request, response) =>
    response.end(request.url === '/' ? Buffer.alloc(MAX_REPLY_BYTES + 1) : 'hush'),
  );
  await expect(outbound.call(url)).rejects.toMatchObject({ code: 'UND_ERR_RES_EXCEEDED_MAX_SIZE' });
  await expect(outbound.json(`${url}text`)).rejects.toThrow(/^its answer is not JSON$/);
});

test('large answers share the budget for bodies and give it back, and a small one needs none', async () => {
  const { outbound, url } = await start((request, response) =>
    response.end(Buffer.alloc(Number(request.url.slice(1)))),
  );
  const { maxBytes } = bodyBudget;
  onTestFinished(() => void (bodyBudget.maxBytes = maxBytes));
  bodyBudget.maxBytes = 200_000;
  await expect(outbound.call(`${url}500000`)).rejects.toThrow('no room');
  expect((await outbound.call(`${url}100000`)).body).toHaveLength(100_000);
  expect(bodyBudget.usedBytes).toBe(0);
  bodyBudget.maxBytes = 0;
  expect((await outbound.call(`${url}1000`)).body).toHaveLength(1000);
});

test('an answer in small and large chunks comes whole and in order', async () => {
  const chunks = [1, 3000, 3000, 70_000, 2, 5].map((size, index) => Buffer.alloc(size, index));
  const { outbound, url } = await start((_, response) => {
    for (const chunk of chunks) response.write(chunk);
    response.end();
  });
  expect((await outbound.call(url)).body.equals(Buffer.concat(chunks))).toBe(true);
});

test('services share a limit on calls, and each takes half of what is left or its first few', async () => {
  onTestFinished(() => void (backlog.maxBytes = Infinity));
  backlog.maxBytes = 160 * 64 * 1024;
  const services = [await start(), await start(), await start()];
  const answered = async ({ outbound, url }) => {
    const calls = await Promise.allSettled(Array.from({ length: 100 }, () => outbound.call(url)));
    return calls.filter(({ status }) => status === 'fulfilled').length;
  };
  expect(await Promise.all(services.map(answered))).toEqual([80, 40, UNCOUNTED_CALLS]);
  expect(await answered(services[2])).toBe(80);
});

test('a dropped call is sent again only if it is repeatable', async () => {
  let calls = 0;
  const { outbound, url } = await start((_, response) => (++calls < 3 ? response.destroy() : response.end()));
  await expect(outbound.call(url, { method: 'POST' })).rejects.toMatchObject({ code: 'UND_ERR_SOCKET' });
  expect((await outbound.call(url, { repeatable: true })).status).toBe(200);
  expect(calls).toBe(3);
});

test('calls beyond the limit are refused at once, and deadlines free the rest', async () => {
  const { outbound, url } = await start(() => {}, { timeoutMs: 50 });
  const fail = () => outbound.call(url).catch((error) => error.message);
  const messages = await Promise.all(Array.from({ length: MAX_CALLS_IN_FLIGHT + 1 }, fail));
  expect(messages[0]).toBe('no answer within 50 ms');
  expect(messages.at(-1)).toContain('already waiting');
  await expect.poll(fail).toBe('no answer within 50 ms');
});
