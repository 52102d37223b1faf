import { expect, test } from 'vitest';
import { backend, endpoints, httpRoute, rule, send, startBackend, startGateway } from '../testing/index.ts';

async function setUp(session) {
  const ports = (await Promise.all([startBackend(), startBackend(), startBackend()])).map(({ port }) => port);
  const backends = [
    { backend: 'app', weight: 1 },
    { backend: 'next', weight: 1 },
  ];
  const resources = [
    backend('app', ports.slice(0, 2)),
    backend('next', ports[2]),
    httpRoute('all', [rule({ backends, session })]),
  ];
  return { ports, gateways: [await startGateway(resources), await startGateway(resources)] };
}

test('a cookie holds a client to one endpoint on every proxy, until the endpoint goes', async () => {
  const { ports, gateways } = await setUp({
    type: 'Cookie',
    name: 'Seat',
    permanent: true,
    absoluteTimeoutMs: 3_600_000,
  });
  const first = await send(gateways[0].url);
  expect(first.headers['set-cookie']).toEqual([
    expect.stringMatching(/^Seat=\S+; Path=\/; HttpOnly; SameSite=Lax; Max-Age=3600$/),
  ]);
  const headers = { cookie: `a=b; ${first.headers['set-cookie'][0].split(';')[0]}` };
  for (const { url } of [...gateways, ...gateways, ...gateways]) {
    const reply = await send(url, { headers });
    expect([reply.json.port, reply.headers['set-cookie']]).toEqual([first.json.port, undefined]);
  }
  await gateways[0].apply(endpoints('app', ...ports.slice(0, 2).filter((port) => port !== first.json.port)));
  const moved = await send(gateways[0].url, { headers });
  expect(moved.json.port).not.toBe(first.json.port);
  expect(moved.headers['set-cookie']).toHaveLength(1);
});

test('a header session is replaced once it has expired or been mangled', async () => {
  const { gateways } = await setUp({ type: 'Header', name: 'X-Seat', absoluteTimeoutMs: 600_000 });
  const issued = async (token) =>
    (await send(gateways[0].url, { headers: { 'x-seat': token } })).headers['x-seat'];
  const token = await issued('nonsense');
  expect(await issued(token)).toBeUndefined();
  expect(await issued(token.replace(/\..*/, `.${(Date.now() - 600_001).toString(36)}`))).toBeDefined();
});
