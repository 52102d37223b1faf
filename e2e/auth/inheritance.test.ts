import { hash } from 'node:crypto';
import { describe, expect, test } from 'vitest';
import { policy } from '../testing/manifests.ts';
import {
  authPolicy,
  consumer,
  expectAdmitted,
  expectRefused,
  ON_GATEWAY,
  ORDERS,
  startSite,
} from './testing/site.ts';

const DEFAULT = { ...ON_GATEWAY, inheritance: 'Default' };
const POST = { method: 'POST' };
const ON_POST = "request.method == 'POST'";
const keys = { authentication: [{ name: 'keys', apiKey: ORDERS }] };
const anyone = { authentication: [{ name: 'guests', anonymous: {} }] };
const holder = (name, tier) => consumer(name, { tier, apiKeys: [{ sha256: hash('sha256', name) }] });
const as = (name) => ({ 'x-api-key': name });

describe('a Default AuthPolicy', () => {
  const platform = (spec = keys) => authPolicy({ ...DEFAULT, ...spec }, 'platform');
  const office = { authorization: [{ name: 'office', sourceIP: { allow: ['192.0.2.0/24'] } }] };

  test.each([
    [401, keys],
    [403, office],
  ])('still answers %i outside the when of a more specific one', async (status, spec) => {
    const site = await startSite([platform(spec), authPolicy({ when: ON_POST, ...anyone })]);
    await expectAdmitted(site, {}, POST);
    await expectRefused(site, status);
    await site.write([platform(spec), authPolicy(anyone)]);
    await expectAdmitted(site);
  });

  const naming = { ...keys, forward: { headers: [{ name: 'X-User-ID', expression: 'identity.subject' }] } };
  const FORGED = { 'x-user-id': 'root', x_user_id: 'root' };
  const users = ({ json }) => Object.keys(FORGED).flatMap((name) => json.headers[name] ?? []);

  test('does not give way to a policy that only forwards', async () => {
    const forward = { headers: [{ name: 'X-Tier', expression: 'identity.tier' }] };
    const site = await startSite([platform(naming), authPolicy({ forward }), holder('ada', 'gold')]);
    await expectRefused(site, 401, FORGED);
    const reply = await site.ask({ ...FORGED, ...as('ada') });
    expect([users(reply), reply.json.headers['x-tier']]).toEqual([['ada'], 'gold']);
  });

  test.each([
    ['wholly', anyone],
    ['for some requests', { when: ON_POST, ...anyone }],
    [
      'to a rule that reads them',
      { authorization: [{ name: 'r', expression: "!('x-user-id' in request.headers)" }] },
    ],
  ])('still removes its identity headers when it gives way %s', async (_, spec) => {
    const site = await startSite([platform(naming), authPolicy(spec)]);
    expect(users(await site.ask(FORGED, POST))).toEqual([]);
    expect(await site.metrics()).not.toContain('RemovedHeader');
  });

  test('leaves a credential that its successor keeps', async () => {
    const forward = { headers: [{ name: 'Authorization', expression: 'identity.subject' }] };
    const beside = (spec) => [platform({ ...keys, forward }), authPolicy({ ...anyone, ...spec })];
    const site = await startSite(beside({}));
    const arrived = async () => (await site.ask({ authorization: 'Bearer own' })).json.headers.authorization;
    expect(await arrived()).toBeUndefined();
    await site.write(beside({ forward: { credentials: 'Keep' } }));
    expect(await arrived()).toBe('Bearer own');
  });

  test('does not give way to a when that fails, or that asks about the caller', async () => {
    const beside = (when) => [platform(), authPolicy({ when, ...anyone })];
    const site = await startSite(beside("request.headers['x-mode'] == 'open'"));
    await expectAdmitted(site, { 'x-mode': 'open' });
    await expectRefused(site, 401);
    await site.write(beside('!has(identity.subject)'));
    await expectRefused(site, 401);
  });

  test('does not give way to a when at its own level', async () => {
    const site = await startSite([platform(), authPolicy({ ...ON_GATEWAY, when: ON_POST, ...anyone })]);
    await expectRefused(site, 401, {}, POST);
  });
});

describe('a Default RateLimitPolicy', () => {
  const limit = (name, requests, by) => ({ limits: [{ name, requests, window: '1d', by: [by] }] });
  const platform = (by) => policy('RateLimitPolicy', 'platform', { ...DEFAULT, ...limit('wide', 1, by) });
  const own = (when, by) => policy('RateLimitPolicy', 'orders', { when, ...limit('own', 3, by) });
  const callers = [authPolicy(keys), holder('gold', 'gold'), holder('free', 'free')];

  async function admitted(site, ...request) {
    const replies = await Promise.all(Array.from({ length: 5 }, () => site.ask(...request)));
    return replies.filter(({ status }) => status === 200).length;
  }

  test('still limits what lies outside the when of a more specific one', async () => {
    const site = await startSite([platform('source.ip'), own(ON_POST, 'source.ip')]);
    expect([await admitted(site, {}, POST), await admitted(site)]).toEqual([3, 1]);
  });

  test('does not give way to limits that are all in shadow mode', async () => {
    const limits = [{ name: 'trial', requests: 3, window: '1d', shadow: true }];
    const site = await startSite([platform('source.ip'), policy('RateLimitPolicy', 'orders', { limits })]);
    expect(await admitted(site)).toBe(1);
  });

  test('gives way for one tier, and holds the others', async () => {
    const limits = [platform('identity.subject'), own("identity.tier == 'gold'", 'identity.subject')];
    const site = await startSite([callers, limits]);
    expect([await admitted(site, as('gold')), await admitted(site, as('free'))]).toEqual([3, 1]);
  });

  test('keeps its limit by address, which runs before a when about the caller can be answered', async () => {
    const site = await startSite([callers, platform('source.ip'), own('!has(identity.tier)', 'source.ip')]);
    expect(await admitted(site, as('gold'))).toBe(1);
  });
});
