import { hash } from 'node:crypto';
import { expect, test } from 'vitest';
import { policy, route } from '../testing/manifests.ts';
import {
  authPolicy,
  consumer,
  expectAdmitted,
  expectRefused,
  ON_GATEWAY,
  startSite,
} from './testing/site.ts';

const key = (text, fields = {}) => ({ sha256: hash('sha256', text), ...fields });
const keysOf = (api, header) => ({
  authentication: [{ name: 'keys', apiKey: { header, consumerSelector: { matchLabels: { api } } } }],
});
const forwarding = (expressions) => ({
  forward: { headers: Object.entries(expressions).map(([name, expression]) => ({ name, expression })) },
});

const partner = consumer('partner', { apiKeys: [key('p')] }, { labels: { api: 'all' } });
const acme = (fields = {}) =>
  consumer('acme', {
    tier: 'gold',
    scopes: ['read'],
    attributes: { tenant: 'acme' },
    apiKeys: [key('old'), key('new', { name: '2026-12' })],
    ...fields,
  });

test('an expression reads the request, its route and its Consumer', async () => {
  const path = { type: 'RegularExpression', value: '/users/(?P<user>[^/]+)(?:/(?P<tab>\\w+))?' };
  const filters = [
    { type: 'URLRewrite', urlRewrite: { path: { type: 'ReplaceFullPath', replaceFullPath: '/x' } } },
  ];
  const users = route('users', 'app', { name: 'one', matches: [{ path }], filters });
  const expressions = {
    'x-route': "[route.namespace, route.name, route.rule, route.labels.team].join(' ')",
    'x-consumer':
      "[consumer.namespace, consumer.name, consumer.tier, consumer.scopes[0], consumer.attributes.tenant].join(' ')",
    'x-key': "has(consumer.key) ? consumer.key : 'unnamed'",
    'x-params': "request.params.user + ' ' + request.params.?tab.orValue('none')",
    'x-id': "request.scheme + ' ' + request.id",
    'x-time': 'request.time',
  };
  const labelled = (team) => [
    { ...users, metadata: { name: 'users', labels: { team } } },
    authPolicy({ ...ON_GATEWAY, ...keysOf('orders'), ...forwarding(expressions) }),
    acme(),
  ];
  const site = await startSite(labelled('a'));
  const before = Date.now();
  const { headers } = await expectAdmitted(site, { 'x-api-key': 'new' }, { path: '/users/a%20b' });
  expect(headers).toMatchObject({
    'x-route': 'default users one a',
    'x-consumer': 'default acme gold read acme',
    'x-key': '2026-12',
    'x-params': 'a b none',
    'x-id': `http ${headers['x-request-id']}`,
  });
  expect(Date.parse(headers['x-time'])).toBeGreaterThanOrEqual(before - 2);
  expect(Date.parse(headers['x-time'])).toBeLessThanOrEqual(Date.now());

  await site.write(labelled('b'));
  expect(
    (await expectAdmitted(site, { 'x-api-key': 'old' }, { path: '/users/7/cart' })).headers,
  ).toMatchObject({
    'x-route': 'default users one b',
    'x-key': 'unnamed',
    'x-params': '7 cart',
  });
});

test('each policy reads the Consumer nearest its level, and a limit waits for it', async () => {
  const limits = [{ name: 'each', requests: 1, window: '1h', by: ['consumer.name'] }];
  const site = await startSite([
    authPolicy({ ...ON_GATEWAY, ...keysOf('all', 'x-partner') }, 'platform'),
    authPolicy({ ...ON_GATEWAY, ...forwarding({ 'x-wide': 'consumer.name' }) }, 'wide'),
    authPolicy(keysOf('orders')),
    authPolicy(forwarding({ 'x-near': 'consumer.name', 'x-subject': 'identity.subject' }), 'near'),
    policy('RateLimitPolicy', 'orders', { limits }),
    partner,
    acme(),
    consumer('zeta', { apiKeys: [key('z')] }),
  ]);
  const as = (text) => ({ 'x-partner': 'p', 'x-api-key': text });
  expect((await expectAdmitted(site, as('new'))).headers).toMatchObject({
    'x-wide': 'partner',
    'x-near': 'acme',
    'x-subject': 'partner',
  });
  await expectRefused(site, 429, as('old'));
  await expectAdmitted(site, as('z'));
});

test('a disabled Consumer has no credential that works', async () => {
  const site = await startSite([authPolicy(keysOf('orders')), acme()]);
  await expectAdmitted(site, { 'x-api-key': 'new' });
  await site.write([authPolicy(keysOf('orders')), acme({ disabled: true })]);
  await expectRefused(site, 401, { 'x-api-key': 'new' });
});
