import { hash, randomBytes, scryptSync } from 'node:crypto';
import { describe, expect, test } from 'vitest';
import { sluice } from '../testing/sluice.ts';
import { signed } from './testing/signing.ts';
import {
  authPolicy,
  bearer,
  consumer,
  expectAdmitted,
  expectRefused,
  ORDERS,
  secret,
  startSite,
} from './testing/site.ts';
import { skipAhead } from './testing/tokens.ts';

const forward = {
  headers: [{ name: 'X-Who', expression: '[identity.subject, identity.tier] + identity.scopes' }],
};
const using = (method) => authPolicy({ authentication: [{ name: 'partners', ...method }], forward });
const hashed = (key, fields = {}) => ({ sha256: hash('sha256', key), ...fields });
const inAnHour = () => new Date(Date.now() + 3_600_000).toISOString();
const basic = (pair) => ({ authorization: `Basic ${Buffer.from(pair).toString('base64')}` });

describe('apiKey', () => {
  const policy = using({ apiKey: ORDERS });
  const key = (value) => ({ 'x-api-key': value });

  test('any of the keys gives the identity, and none reaches the backend', async () => {
    const apiKeys = [hashed('one'), { secretRef: { name: 'acme', key: 'key' } }];
    const site = await startSite([
      policy,
      consumer('acme', { tier: 'gold', scopes: ['read'], apiKeys }),
      secret('acme', { key: 'two\n' }),
    ]);
    for (const value of ['one', 'two']) {
      const { headers } = await expectAdmitted(site, key(value));
      expect([headers['x-who'], headers['x-api-key']]).toEqual(['acme,gold,read', undefined]);
    }
    await expectRefused(site, 401, key(hash('sha256', 'one')));
    await expectRefused(site, 400, key(['one', 'other']));
  });

  test('Authorization carries it with the Bearer scheme', async () => {
    const site = await startSite([
      using({ apiKey: { ...ORDERS, header: 'Authorization' } }),
      consumer('acme', { apiKeys: [hashed('one')] }),
    ]);
    await expectAdmitted(site, bearer('one'));
    await expectRefused(site, 401, key('one'));
  });

  test('only selected Consumers of the same namespace count, and others cannot spoil a key', async () => {
    const site = await startSite([
      policy,
      consumer('acme', { apiKeys: [hashed('mine')] }),
      consumer('unlabelled', { apiKeys: [hashed('one'), hashed('mine')] }, { labels: {} }),
      consumer('foreign', { apiKeys: [hashed('two'), hashed('mine')] }, { namespace: 'other' }),
    ]);
    await expectRefused(site, 401, key('one'));
    await expectRefused(site, 401, key('two'));
    await expectAdmitted(site, key('mine'));
  });

  test('a key stops with its expiry, and with the edit that removes it', async () => {
    const holding = (...apiKeys) => [policy, consumer('acme', { apiKeys })];
    const site = await startSite(holding(hashed('old', { expiresAt: inAnHour() }), hashed('new')));
    await expectAdmitted(site, key('old'));
    skipAhead(3_700_000);
    await expectRefused(site, 401, key('old'));
    await expectAdmitted(site, key('new'));
    await site.write(holding(hashed('newer')));
    await expectRefused(site, 401, key('new'));
    await site.write(policy);
    await expectRefused(site, 401, key('newer'));
  });

  test('a key that two Consumers hold works for neither, until one gives it up', async () => {
    const [first, second] = ['first', 'second'].map((name) =>
      consumer(name, { apiKeys: [hashed('shared'), hashed(name)] }),
    );
    const site = await startSite([policy, first, second]);
    await expectRefused(site, 401, key('shared'));
    await expectAdmitted(site, key('first'));
    expect(JSON.stringify(site.logs)).toContain('default/first and default/second');
    await site.write([policy, second]);
    expect((await expectAdmitted(site, key('shared'))).headers['x-who']).toBe('second,');
  });
});

describe('basic', () => {
  const policy = using({ basic: ORDERS });
  function scrypt(password) {
    const salt = randomBytes(12);
    return `$scrypt$ln=10,r=8,p=1$${salt.toString('base64')}$${scryptSync(password, salt, 33, { N: 1024 }).toString('base64')}`;
  }

  test('a hashed password and one in a Secret both work, and nothing else does', async () => {
    const passwords = [{ scrypt: scrypt('pä:ss') }, { secretRef: { name: 'acme', key: 'password' } }];
    const site = await startSite([
      policy,
      consumer('acme', { passwords, apiKeys: [hashed('key')] }),
      secret('acme', { password: 'other' }),
    ]);
    expect((await expectAdmitted(site, basic('acme:pä:ss'))).headers).not.toHaveProperty('authorization');
    await expectAdmitted(site, basic('acme:other'));
    for (const pair of ['acme:wrong', 'acme:', 'acme', 'nobody:other', 'acme:key'])
      await expectRefused(site, 401, basic(pair));
    const reply = await expectRefused(site, 401, { authorization: 'Basic !!!' });
    expect(reply.headers['www-authenticate']).toBe('Basic realm="orders", charset="UTF-8"');
  });

  // Made by libxcrypt, for the password pä:ss.
  const bcrypt = '$2y$05$abcdefghijklmnopqrstuudtY5L58DJw/vZi5DBaPop8khzotnulK';

  test('a bcrypt hash from an htpasswd file works until it is removed', async () => {
    const site = await startSite([policy, consumer('acme', { passwords: [{ bcrypt }] })]);
    await expectRefused(site, 401, basic('acme:pa:ss'));
    await expectAdmitted(site, basic('acme:pä:ss'));
    await site.write([policy, consumer('acme', {})]);
    await expectRefused(site, 401, basic('acme:pä:ss'));
  });

  test.each([`acme:${bcrypt}`, bcrypt.replace('$05$', '$15$'), '$apr1$salt$hash'])(
    '%s is no usable bcrypt hash',
    async (text) => {
      const site = await startSite(consumer('acme', { passwords: [{ bcrypt: text }] }), { faulty: true });
      expect(site.problems).toMatchObject([{ field: 'spec.passwords[0].bcrypt' }]);
    },
  );

  test('a cached password stops with the edit that changes it, and with its expiry', async () => {
    const holding = (password) => [
      policy,
      consumer('acme', { passwords: [{ scrypt: scrypt(password), expiresAt: inAnHour() }] }),
    ];
    const site = await startSite(holding('old'));
    await expectAdmitted(site, basic('acme:old'));
    await site.write(holding('new'));
    await expectRefused(site, 401, basic('acme:old'));
    await expectAdmitted(site, basic('acme:new'));
    skipAhead(3_700_000);
    await expectRefused(site, 401, basic('acme:new'));
  });
});

describe('sluice key new', () => {
  test.each([
    ['apiKey', ORDERS, (key) => [{ 'x-api-key': key }]],
    ['basic', ORDERS, (key) => [basic(`acme:${key}`)]],
    ['hmac', { ...ORDERS, nonceStore: 'Memory' }, (key, url) => signed(url, { key })],
  ])('prints a key and a manifest that work together for %s', async (type, method, present) => {
    const flags = [
      '--type',
      type,
      '-l',
      'api=orders',
      '--tier',
      'gold',
      '--scope',
      'read',
      '--expires-in',
      '1h',
    ];
    const { stdout, stderr } = await sluice(['key', 'new', 'acme', ...flags]);
    const [key] = /sluice_\S{43}/.exec(stderr);
    expect(stdout.includes(key)).toBe(type === 'hmac');
    const site = await startSite([using({ [type]: method }), stdout]);
    expect((await expectAdmitted(site, ...(await present(key, site.url)))).headers['x-who']).toBe(
      'acme,gold,read',
    );
    skipAhead(3_700_000);
    await expectRefused(site, 401, ...(await present(key, site.url)));
  });

  test('refuses a name that Kubernetes would, and prints no key', async () => {
    const result = await sluice(['key', 'new', 'Not_A_Name']);
    expect(result).toMatchObject({
      code: 2,
      stdout: '',
      stderr: expect.stringMatching(/^error: NAME: use lower-case/),
    });
  });
});
