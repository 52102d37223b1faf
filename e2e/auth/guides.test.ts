// Serves the example of each guide, with its URLs pointed at servers on loopback.
import { hash } from 'node:crypto';
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { createLocalJWKSet, jwtVerify } from 'jose';
import { expect, test } from 'vitest';
import { startRedis } from '../../dataplane/redis/testing/index.ts';
import { freePort, startBackend, stopWithTest } from '../../dataplane/testing/index.ts';
import { ROOT } from '../testing/sluice.ts';
import { PlainBrowser } from './testing/browser.ts';
import { startMutualTlsSite } from './testing/mutual-tls.ts';
import { startOpa } from './testing/opa.ts';
import { startProvider } from './testing/provider.ts';
import { signed } from './testing/signing.ts';
import { bearer, consumer, expectAdmitted, expectRefused, startSite } from './testing/site.ts';
import { ISSUER, signer, startKeyServer } from './testing/tokens.ts';

const key = signer();
const as = async (claims) => bearer(await key.sign(claims));

function blocks(page, language = 'yaml') {
  const markdown = readFileSync(join(ROOT, `docs/auth/${page}.md`), 'utf8');
  return Array.from(
    markdown.matchAll(new RegExp(`^\`\`\`${language}\n([^]*?)^\`\`\``, 'gm')),
    ([, text]) => text,
  );
}

function example(page, replacements = {}, index = 0) {
  const text = Object.entries(replacements).reduce(
    (edited, [from, to]) => edited.replaceAll(from, to),
    blocks(page)[index],
  );
  const secrets = join(ROOT, `e2e/docs/companions/${page}.yaml`);
  return existsSync(secrets) ? [text, readFileSync(secrets, 'utf8')] : [text];
}

const withKeys = async (page, replacements) =>
  example(page, { [`${ISSUER}/keys`]: (await startKeyServer(key)).uri, ...replacements });

test.each([
  ['jwt', 'jwt'],
  ['introspection', 'opaque'],
])('%s', async (page, format) => {
  const provider = await startProvider();
  const site = await startSite(example(page, { [ISSUER]: provider.issuer }));
  await expectAdmitted(site, bearer(await provider.token(format)));
  await expectRefused(site, 401, bearer('wrong'));
});

test('api-keys', async () => {
  const site = await startSite(example('api-keys'));
  await expectAdmitted(site, { 'x-api-key': 'test' });
  await expectRefused(site, 401, { 'x-api-key': 'wrong' });
  await site.write(example('api-keys', {}, 1));
  await expectAdmitted(site, {}, { auth: 'reports:reports-password' });
  await expectRefused(site, 401, {}, { auth: 'reports:wrong' });
});

test('signatures', async () => {
  const redis = await startRedis();
  stopWithTest(redis.stop);
  const site = await startSite(example('signatures'), { redis });
  await expect.poll(async () => (await site.ask(...(await signed(site.url)))).status).toBe(200);
  await expectRefused(site, 401);
});

test('client-certificates', async () => {
  const { site, holding } = await startMutualTlsSite(blocks('client-certificates')[0].split('---\n')[1]);
  await expectAdmitted(site, {}, await holding('spiffe://example.org/ns/shop/sa/web'));
  await expectRefused(site, 403, {}, await holding('spiffe://example.org/ns/other/sa/web'));
});

test('login', async () => {
  const port = await freePort();
  const provider = await startProvider([`http://127.0.0.1:${port}`]);
  const site = await startSite(example('login', { [ISSUER]: provider.issuer }), { port });
  const browser = new PlainBrowser();
  await browser.logIn(site);
  expect((await expectAdmitted(site, browser.headers)).headers['x-email']).toBe('ada@example.com');
});

test('authorization', async () => {
  const site = await startSite(await withKeys('authorization', { '192.0.2.': '127.0.0.' }));
  const writer = await as({ scope: 'orders:write', tenant: 'a' });
  await expectAdmitted(site);
  await expectRefused(site, 401, {}, { method: 'POST' });
  await expectRefused(site, 403, { ...writer, 'x-tenant': 'b' }, { method: 'POST' });
  await expectAdmitted(site, { ...writer, 'x-tenant': 'a' }, { method: 'POST' });
});

test('opa', async () => {
  const opa = await startOpa(blocks('opa', 'rego')[0]);
  const site = await startSite(await withKeys('opa', { 'http://opa.policy.svc:8181': opa.url }));
  await expectAdmitted(site, await as({}));
  await expectRefused(site, 403, await as({}), { method: 'POST' });
  await expectAdmitted(site, await as({ groups: ['admins'] }), { method: 'POST' });
});

test('external', async () => {
  const sso = await startBackend(({ headers }, response) =>
    response.writeHead(headers.cookie ? 202 : 401, { 'x-auth-request-user': 'ada' }).end(),
  );
  const site = await startSite(example('external', { 'oauth2-proxy.sso.svc:4180': `127.0.0.1:${sso.port}` }));
  expect((await expectAdmitted(site, { cookie: 'session=1' })).headers['x-auth-request-user']).toBe('ada');
  await expectRefused(site, 302, { accept: 'text/html' });
});

test('backends', async () => {
  const site = await startSite(await withKeys('backends'));
  const { headers } = await expectAdmitted(site, await as({ tenant: 'a' }));
  const keys = createLocalJWKSet((await site.ask({}, { path: '/.well-known/jwks.json' })).json);
  const { payload } = await jwtVerify(headers.authorization.slice('Bearer '.length), keys);
  expect([headers['x-user-id'], payload.sub, payload.tenant]).toEqual(['ada', 'ada', 'a']);
});

test('several-policies', async () => {
  const acme = consumer('acme', { apiKeys: [{ sha256: hash('sha256', 'key') }] });
  const site = await startSite([await withKeys('several-policies'), acme]);
  await expectRefused(site, 401, await as({}));
  const { headers } = await expectAdmitted(site, { ...(await as({})), 'x-api-key': 'key' });
  expect(headers).toMatchObject({ 'x-user-id': 'ada', 'x-partner': 'acme' });
});

test('audit', async () => {
  const site = await startSite(await withKeys('audit'));
  await expectAdmitted(site, await as({}));
  expect(site.logs).toContainEqual(
    expect.objectContaining({ msg: 'audit', decision: 'allowed', subject: 'ada' }),
  );
});
