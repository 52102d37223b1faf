import { pino } from 'pino';
import { expect, test } from 'vitest';
import { startGateway } from '../../testing/gateway.ts';
import {
  backend,
  endpoints,
  httpRoute,
  listener,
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
