import { expect, test } from 'vitest';
import { backend, endpoints, httpRoute, rule, send, startBackend, startGateway } from '../testing/index.ts';

async function setUp(session, filters = []) {
  const ports = (await Promise.all([startBackend(), startBackend(), startBackend()])).map(({ port }) => port);
  const backends = [
    { backend: 'app', weight: 1 },
    { backend: 'next', weight: 1 },
  ];
  const resources = [
    backend('app', ports.slice(0, 2)),
    backend('next', ports[2]),
    httpRoute('all', [rule({ backends, session, filters })]),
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

const minutesAgo = (minutes) => (Date.now() - minutes * 60_000).toString(36);

test('use renews a session, which ends when it idles or at its absolute timeout', async () => {
  const { gateways } = await setUp({
    type: 'Cookie',
    name: 'Seat',
    permanent: true,
    absoluteTimeoutMs: 3_600_000,
    idleTimeoutMs: 600_000,
  });
  async function visit(...token) {
    const reply = await send(gateways[0].url, { headers: { cookie: `Seat=${token.join('.')}` } });
    const [, endpoint, began, used, maxAge] = /^Seat=(.+)\.(\w+)\.(\w+);.*Max-Age=(\d+)$/.exec(
      reply.headers['set-cookie'][0],
    );
    return { port: reply.json.port, endpoint, began, usedAt: Number.parseInt(used, 36), maxAge: +maxAge };
  }
  const start = Date.now();
  const { port, endpoint } = await visit();
  const began = minutesAgo(30);
  // The second is a token from before the rule had an idle timeout.
  for (const times of [[began, minutesAgo(9)], [began]]) {
    const renewed = await visit(endpoint, ...times);
    expect(renewed).toMatchObject({ port, endpoint, began });
    expect(renewed.usedAt).toBeGreaterThanOrEqual(start);
    expect(renewed.maxAge).toBeLessThanOrEqual(1800);
  }
  for (const times of [
    [began, minutesAgo(10)],
    [minutesAgo(60), minutesAgo(0)],
  ]) {
    const fresh = await visit(endpoint, ...times);
    expect(Number.parseInt(fresh.began, 36)).toBeGreaterThanOrEqual(start);
    expect(fresh.maxAge).toBe(3600);
  }
});

test('a session outlives the removal of its idle timeout', async () => {
  const { gateways } = await setUp({ type: 'Header', name: 'X-Seat' });
  const first = await send(gateways[0].url);
  const headers = { 'x-seat': `${first.headers['x-seat']}.${minutesAgo(600)}` };
  const reply = await send(gateways[0].url, { headers });
  expect([reply.json.port, reply.headers['x-seat']]).toEqual([first.json.port, undefined]);
});

test('a filter that hides the token from the backend does not end the session', async () => {
  const { gateways } = await setUp({ type: 'Header', name: 'X-Seat' }, [
    { type: 'RequestHeaders', set: [], add: [], remove: ['x-seat'] },
  ]);
  const first = await send(gateways[0].url);
  const reply = await send(gateways[0].url, { headers: { 'x-seat': first.headers['x-seat'] } });
  expect(reply.json.headers['x-seat']).toBeUndefined();
  expect([reply.json.port, reply.headers['x-seat']]).toEqual([first.json.port, undefined]);
});
