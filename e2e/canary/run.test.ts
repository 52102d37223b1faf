import { afterAll, describe, expect, test } from 'vitest';
import { freePort, send, startBackend } from '../../dataplane/testing/index.ts';
import { backend, gateway, policy, route } from '../testing/manifests.ts';
import { runSluice } from '../testing/sluice.ts';
import { canary, composition, startReceiver } from './manifests.testing.ts';

const replying = (name: string, status = 200, delayMs = 0) =>
  startBackend((request, response) => {
    response.writeHead(status, { 'cache-control': 'public, max-age=600' });
    setTimeout(() => response.end(JSON.stringify(request.headers['x-user-id'] ?? name)), delayMs);
  });
const servers = {
  stable: await replying('stable'),
  good: await replying('good'),
  bad: await replying('bad', 500),
  slow: await replying('slow', 200, 1000),
};
const receiver = await startReceiver();
const { webhooks } = receiver;
const port = await freePort();
const to = (name: string) => ({ name, port: 80 });

const consumer = (name: string, tier: string) => [
  {
    apiVersion: 'v1',
    kind: 'Secret',
    metadata: { name },
    stringData: { key: `${name}-0123456789abcdef0123456789` },
  },
  {
    apiVersion: 'gateway.sluice.dev/v1alpha1',
    kind: 'Consumer',
    metadata: { name, labels: { api: 'shop' } },
    spec: { tier, apiKeys: [{ secretRef: { name, key: 'key' } }] },
  },
];
const authentication = [
  { name: 'keys', apiKey: { header: 'X-API-Key', consumerSelector: { matchLabels: { api: 'shop' } } } },
];
const preview = (paused: boolean) =>
  canary('preview', to('good'), { steps: [100], paused, when: "identity.tier == 'staff'" });

const sluice = await runSluice([
  gateway(port),
  Object.entries(servers).map(([name, server]) => backend(name, server.port)),
  ['good', 'bad', 'slow', 'preview', 'shielded'].map((name) => route(name, 'stable')),
  receiver.secret,
  canary('good', to('good'), { webhooks }),
  canary('slow', to('slow'), { webhooks, stepDuration: '1h', analysis: { minRequests: 20 } }),
  canary('shielded', to('shield'), { webhooks, stepDuration: '1h' }),
  backend('shield', servers.bad.port),
  policy('BackendPolicy', 'shield', {
    targetRefs: [{ group: '', kind: 'Service', name: 'shield' }],
    circuitBreaker: { minRequests: 1, openFor: '1h', fallback: { response: { status: 200, body: '{}' } } },
  }),
  consumer('ann', 'staff'),
  consumer('bob', 'free'),
  policy('AuthPolicy', 'preview', { authentication }),
  policy('CachePolicy', 'preview', {}),
  route('home', '', { backendRefs: [{ group: 'gateway.sluice.dev', kind: 'Composition', name: 'home' }] }),
  policy('AuthPolicy', 'home', {
    authentication,
    forward: { headers: [{ name: 'X-User-ID', expression: 'identity.subject' }] },
  }),
  composition('home', {
    calls: [
      { name: 'user', backendRef: to('good'), path: '/users/{identity.subject}' },
      { name: 'tips', backendRef: to('bad'), path: '/tips', optional: true, default: [{ text: 'none' }] },
    ],
  }),
]);
afterAll(() => Promise.all([sluice, receiver, ...Object.values(servers)].map(({ stop }) => stop())));

const get = (path: string, caller?: string) =>
  send(`http://127.0.0.1:${port}/${path}`, {
    headers: caller && { 'x-api-key': `${caller}-0123456789abcdef0123456789` },
  });
const burst = async (path: string) =>
  new Set(await Promise.all(Array.from({ length: 30 }, async () => (await get(path)).text)));

/** Sends some traffic, and gives the canary's latest event. */
const drive = async (name: string) => (await burst(name), receiver.story(name).at(-1));
const PACE = { interval: 250 };

describe.concurrent('under sluice run', () => {
  test('a good canary reaches 100%', async ({ expect }) => {
    await expect.poll(() => drive('good'), PACE).toBe('canary.succeeded 100');
    expect(receiver.story('good').filter((event) => !event.includes('held'))).toEqual([
      'canary.started 50',
      'canary.advanced 100',
      'canary.succeeded 100',
    ]);
    expect(await burst('good')).toEqual(new Set(['"good"']));
  });

  test('a slow one rolls back within its step', async ({ expect }) => {
    await expect.poll(() => drive('slow'), PACE).toBe('canary.rolled_back 0');
    expect(sluice.program.stderr).toMatch(
      /Canary default\/slow: Rolled back from 50%: \d+ of \d+ replies took over/,
    );
    expect(await burst('slow')).toEqual(new Set(['"stable"']));
  });

  test("a breaker's fallback does not hide a failing one", async ({ expect }) => {
    await expect.poll(() => drive('shielded'), PACE).toBe('canary.rolled_back 0');
  });

  test('one that fails stays rolled back through an edit, until a new revision', async ({ expect }) => {
    const write = (spec: object) => sluice.write(canary('bad', to('bad'), { webhooks, ...spec }), 'bad.yaml');
    await write({ revision: '1', stepDuration: '1h' });
    await expect.poll(() => drive('bad'), PACE).toBe('canary.rolled_back 0');
    await write({ revision: '1', stepDuration: '2h' });
    expect(await burst('bad')).toEqual(new Set(['"stable"']));
    await write({ revision: '2', stepDuration: '2h' });
    expect(await burst('bad')).toContain('"bad"');
  });
});

test('blue-green previews by identity, through a cache that keeps the two apart', async () => {
  await sluice.write(preview(true), 'preview.yaml');
  const seen = async (caller: string) => {
    const { text, headers } = await get('preview', caller);
    return `${text} ${headers['cache-status'].includes('; hit') ? 'hit' : 'miss'}`;
  };
  expect([await seen('ann'), await seen('bob'), await seen('ann'), await seen('bob')]).toEqual([
    '"good" miss',
    '"stable" miss',
    '"good" hit',
    '"stable" hit',
  ]);
  await sluice.write(preview(false), 'preview.yaml');
  await expect.poll(() => seen('bob')).toBe('"good" hit');
});

test("a composition's calls carry the caller's identity, and are one access record", async () => {
  expect((await get('home')).status).toBe(401);
  const { text, headers } = await get('home', 'ann');
  expect([text, headers['x-composition-missing']]).toEqual([
    '{"user":"ann","tips":[{"text":"none"}]}',
    'tips',
  ]);
  expect(servers.good.requests.at(-1).url).toBe('/users/ann');
  await expect
    .poll(() => sluice.logs().filter(({ requestId }) => requestId === headers['x-request-id']))
    .toMatchObject([{ status: 200, backend: 'Composition/default/home' }]);
});
