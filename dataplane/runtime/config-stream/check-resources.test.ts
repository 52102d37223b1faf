import { pino } from 'pino';
import { expect, test } from 'vitest';
import { startBackend, startGateway } from '../../testing/index.ts';
import {
  backend,
  endpoints,
  httpRoute,
  listener,
  prefix,
  rule,
  settings,
  streamRoute,
} from '../../testing/resources.ts';
import { checkResources } from './check-resources.ts';
import { ConfigFollower } from './config-follower.ts';

const redirect = (status: number) => httpRoute('a', [rule({ filters: [{ type: 'Redirect', status }] })]);

test.for([
  [
    httpRoute('b', [rule({ matches: [{ path: { type: 'Glob', value: '/' } }] })]),
    'path.type must be one of Exact',
  ],
  [
    backend('app', [], { policy: { id: 'p', balancing: { algorithm: 'New' } } })[0],
    'algorithm must be one of',
  ],
  [settings({ logLevel: 'loud' }), 'settings.logLevel must be one of debug, info, warn, error'],
  [listener(1, { id: 'other', tls: {} }), 'other: listener.tls.certificates must be a list'],
  [endpoints('app', null), 'app/slice: endpoints.endpoints[0] must be an object'],
  [streamRoute('b', 'app', { hostnames: [7] }), 'streamRoute.attachments[0].hostnames[0] must be a string'],
  [
    httpRoute('b', [rule({ filters: [{ type: 'Cors' }] })]),
    'rules[0].filters[0].allowOrigins must be a list',
  ],
  [
    backend('app', [], { policy: { id: 'p', balancing: { algorithm: 'RoundRobin' }, healthCheck: {} } })[0],
    'backend.policy.healthCheck.probe must be an object',
  ],
  [{ type: 'consumer', id: 'default/c', selectedBy: [] }, 'default/c: consumer.config must be an object'],
])('a delta with a malformed resource is refused whole (%#)', async ([malformed, reason]) => {
  const { dataPlane, port, url } = await startGateway();
  const follower = new ConfigFollower('default/test', dataPlane, pino({ level: 'silent' }));
  await follower.handle({
    type: 'snapshot',
    version: 1,
    resources: [settings(), listener(port), redirect(301)],
  });
  await follower.handle({ type: 'delta', version: 2, upserts: [redirect(302), malformed], removals: [] });
  expect(follower.ack).toMatchObject({ version: 1, rejection: expect.stringContaining(reason) });
  expect((await fetch(url, { redirect: 'manual' })).status).toBe(301);
});

test('fields that a newer controller adds pass', () => {
  expect(() =>
    checkResources([listener(80, { added: [null] }), settings({ limits: { added: 'x' } })]),
  ).not.toThrow();
});

test('a number that JSON cannot spell passes', () => {
  expect(() => checkResources(JSON.parse(JSON.stringify([redirect(Number.NaN)])))).not.toThrow();
});

async function follow(...resources) {
  const app = await startBackend((_, response) => response.end('1'));
  const { dataPlane, port, url } = await startGateway();
  const follower = new ConfigFollower('default/test', dataPlane, pino({ level: 'silent' }));
  const served = [settings(), listener(port), ...backend('app', app.port), httpRoute('all')];
  await follower.handle({ type: 'snapshot', version: 1, resources: served });
  await follower.handle({ type: 'delta', version: 2, upserts: resources, removals: [] });
  expect(follower.ack).toEqual({ type: 'ack', version: 2, unbound: [] });
  return { follower, dataPlane, url };
}

const narrow = (fields, options = {}) =>
  httpRoute('a', [rule({ matches: [prefix('/a')], ...fields })], options);

test.for([
  [narrow({ filters: [{ type: 'Future' }] }), { type: 'future', id: 'a' }],
  [narrow({}, { policies: ['p'] }), { type: 'policy', id: 'p', kind: 'Future' }],
  [
    narrow({ backends: [{ destination: 'd', weight: 1 }] }),
    { type: 'destination', id: 'd', kind: 'Future', backends: [] },
  ],
])('what this proxy does not know closes only the rule that needs it (%#)', async (resources) => {
  const { url } = await follow(...resources);
  expect([(await fetch(`${url}/a`)).status, (await fetch(url)).status]).toEqual([500, 200]);
});

test("an older controller's inline Composition is served, and goes with its route", async () => {
  const call = {
    name: 'a',
    backend: 'app',
    method: 'GET',
    path: ['/'],
    search: [],
    headers: [],
    timeoutMs: 9_000,
    needs: [],
  };
  const composition = { id: 'Composition/default/c', calls: [call], maxBodyBytes: 99, personal: false };
  const route = narrow({ backends: [{ composition, weight: 1 }] });
  const { follower, dataPlane, url } = await follow(route);
  expect(await (await fetch(`${url}/a`)).text()).toBe('{"a":1}');
  await follower.handle({ type: 'delta', version: 3, upserts: [], removals: [`httpRoute:${route.id}`] });
  expect(JSON.stringify(dataPlane.describeConfig('default/test'))).not.toContain('Composition');
});
