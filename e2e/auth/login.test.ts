import { chromium } from 'playwright-core';
import { expect, onTestFinished, test } from 'vitest';
import { tool } from '../../hack/tools/index.ts';
import { freePort } from '../../dataplane/testing/index.ts';
import { policy } from '../testing/manifests.ts';
import { PlainBrowser } from './testing/browser.ts';
import { startMutualTlsSite } from './testing/mutual-tls.ts';
import { CLIENT_SECRET, startProvider } from './testing/provider.ts';
import { authPolicy, expectAdmitted, expectRefused, secret, startSite } from './testing/site.ts';
import { skipAhead } from './testing/tokens.ts';

const cookieKeys = (...keys) => keys.map((key) => ({ secretRef: { name: 'login', key } }));

async function start(fields = {}, otherOrigins = []) {
  const port = await freePort();
  const origin = `http://127.0.0.1:${port}`;
  const provider = await startProvider([origin, ...otherOrigins]);
  const manifests = (changes = {}, name = 'orders') => {
    const oidc = {
      issuer: provider.issuer,
      clientID: 'gateway',
      clientSecretRef: { name: 'login', key: 'client' },
      scopes: ['email'],
      cookieKeys: cookieKeys('old'),
      postLogoutRedirectURI: `${origin}/open`,
      timeout: '20s',
      ...fields,
      ...changes,
    };
    const forward = { headers: [{ name: 'X-Email', expression: 'identity.claims.email' }] };
    return [
      authPolicy({ authentication: [{ name: 'staff', oidc }], forward }, name),
      secret('login', { client: CLIENT_SECRET, old: 'o'.repeat(32), new: 'n'.repeat(32) }),
    ];
  };
  return { provider, manifests, site: await startSite(manifests(), { port }), browser: new PlainBrowser() };
}

const script = (browser) => ({ cookie: browser.headers.cookie });

test('Chromium logs in from two tabs with a token above 4 KB, and logs out', async () => {
  const { site, provider } = await start();
  const browser = await chromium.launch({
    executablePath: await tool('chromium'),
    args: ['--disable-gpu', '--disable-quic', '--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1'],
  });
  onTestFinished(() => browser.close());
  const context = await browser.newContext();
  const tabs = [await context.newPage(), await context.newPage()];
  const scriptStatus = () =>
    tabs[0].evaluate(async () => (await fetch('/orders', { redirect: 'manual' })).status);

  for (const [index, tab] of tabs.entries()) await tab.goto(`${site.url}/orders?tab=${index}`);
  expect(site.upstream.requests).toEqual([]);
  for (const [index, tab] of tabs.entries()) {
    await tab.fill('input', 'large');
    await tab.click('button');
    await tab.waitForURL(`${site.url}/orders?tab=${index}`);
    const { headers } = site.upstream.requests.find(({ url }) => url === `/orders?tab=${index}`);
    expect(headers['x-email']).toBe('large@example.com');
    expect(headers.cookie ?? '').not.toContain('sluice');
  }
  const cookies = (await context.cookies()).filter(({ name }) => name.startsWith('sluice'));
  expect(cookies.length).toBeGreaterThan(2);
  for (const cookie of cookies)
    expect(cookie).toMatchObject({ httpOnly: true, sameSite: 'Lax', name: expect.stringMatching(/-\d$/) });
  expect(await scriptStatus()).toBe(200);

  await tabs[0].goto(`${site.url}/oauth2/logout`);
  await tabs[0].click('button');
  await tabs[0].waitForURL(`${site.url}/open`);
  expect(provider.callsTo('/token/revocation')).toBe(1);
  expect(await scriptStatus()).toBe(401);
});

test("a script's request gets 401 and no cookie", async () => {
  const { site } = await start();
  const scripts = [
    {},
    { accept: 'text/html', 'sec-fetch-mode': 'cors' },
    { accept: 'text/html', 'x-requested-with': 'XMLHttpRequest' },
  ];
  for (const headers of scripts)
    expect((await expectRefused(site, 401, headers)).headers).not.toHaveProperty('set-cookie');
  await expectRefused(site, 401, { accept: 'text/html' }, { method: 'POST' });
});

test('the request to the provider has PKCE and the extra parameters, and pending logins are bounded', async () => {
  const { site, browser } = await start({ authorizationParameters: [{ name: 'prompt', value: 'login' }] });
  let reply;
  for (let i = 0; i < 12; i++) reply = browser.keep(await expectRefused(site, 302, browser.headers));
  expect(Object.fromEntries(new URL(reply.headers.location).searchParams)).toMatchObject({
    code_challenge_method: 'S256',
    prompt: 'login',
    scope: 'openid email',
  });
  expect(browser.cookies.size).toBe(8);
});

test('over HTTPS the cookies are Secure, and no other host can plant them', async () => {
  const { manifests, browser } = await start({}, ['https://localhost']);
  const { site, trust } = await startMutualTlsSite(manifests());
  const secure = {
    ...site,
    ask: (headers, options) => site.ask({ ...headers, host: 'localhost' }, { ...options, ...trust }),
  };
  const reply = await browser.logIn(secure);
  for (const line of reply.headers['set-cookie']) expect(line).toMatch(/^__Host-.*; Secure$/);
  await expectAdmitted(secure, script(browser));
  await expectRefused(secure, 401, { cookie: script(browser).cookie.replaceAll('__Host-', '') });
});

test('a login always returns to this site', async () => {
  const { site } = await start();
  for (const path of ['//other.example/x', '/%2F%5Cother.example', '/?rd=https://other.example']) {
    const { headers } = await new PlainBrowser().logIn(site, 'ada', path);
    expect(headers.location.startsWith(`${site.url}/`)).toBe(true);
  }
});

test('a callback works once, in the browser that began it, and on any pod', async () => {
  const { site, manifests, browser } = await start();
  const otherPod = await startSite(manifests());
  const path = await browser.reachCallback(site);
  const pending = browser.headers;
  const stranger = new PlainBrowser();
  await stranger.reachCallback(site);
  await expectRefused(site, 400, stranger.headers, { path });
  browser.keep(await expectRefused(otherPod, 302, pending, { path }));
  await expectAdmitted(site, script(browser));
  await expectRefused(site, 403, pending, { path });
});

test("a code from another login, or the provider's refusal, makes no session", async () => {
  const { site, browser } = await start();
  const own = new URL(await browser.reachCallback(site), site.url);
  own.searchParams.set(
    'code',
    new URL(await new PlainBrowser().reachCallback(site), site.url).searchParams.get('code'),
  );
  browser.keep(await expectRefused(site, 403, browser.headers, { path: own.pathname + own.search }));
  const path = await browser.reachCallback(site, 'nobody');
  browser.keep(await expectRefused(site, 403, browser.headers, { path }));
  expect(browser.cookies.size).toBe(0);
});

test('a session is bound to its bytes, its host and its policy, and keys rotate', async () => {
  const { site, manifests, browser } = await start();
  await browser.logIn(site);
  const { cookie } = script(browser);
  await expectRefused(site, 401, {
    cookie: cookie.replace(/(.{80})(.)/, (_, head, letter) => head + (letter === 'A' ? 'B' : 'A')),
  });
  await expectRefused(site, 401, { cookie, host: 'other.example.com' });
  await site.write(manifests({ cookieKeys: cookieKeys('new', 'old') }));
  await expectAdmitted(site, { cookie });
  await site.write(manifests({ cookieKeys: cookieKeys('new') }));
  await expectRefused(site, 401, { cookie });

  await site.write(manifests({}, 'another'));
  const [prefix] = /^sluice-\w+-/.exec(
    (await expectRefused(site, 302, { accept: 'text/html' })).headers['set-cookie'][0],
  );
  expect((await expectRefused(site, 401, { cookie: cookie.replace(/^sluice-\w+-/, prefix) })).json.code).toBe(
    'session_expired',
  );
});

test('parallel requests share one refresh, and no refresh extends the session', async () => {
  const { site, provider, browser } = await start({ forwardAccessToken: true, sessionLifetime: '10m' });
  await browser.logIn(site);
  const first = (await expectAdmitted(site, { ...script(browser), authorization: 'Bearer forged' })).headers
    .authorization;
  expect(first).toMatch(/^Bearer \S{20,}$/);

  skipAhead(90_000);
  const stale = script(browser);
  const replies = [...(await Promise.all([1, 2, 3].map(() => site.ask(stale)))), await site.ask(stale)];
  expect(replies.map(({ status }) => status)).toEqual([200, 200, 200, 200]);
  expect(provider.callsTo('/token')).toBe(2);
  expect(browser.keep(replies[0]).headers['cache-control']).toBe('no-store');
  expect((await expectAdmitted(site, script(browser))).headers.authorization).not.toBe(first);

  skipAhead(90_000);
  await expectAdmitted(site, script(browser));
  skipAhead(500_000);
  await expectRefused(site, 401, script(browser));
});

test('an outage keeps the session, and a logout stops a copied cookie at its next refresh', async () => {
  const { site, provider, browser } = await start();
  await browser.logIn(site);
  provider.down = true;
  await expectAdmitted(site, script(browser));
  skipAhead(90_000);
  expect((await expectRefused(site, 503, script(browser))).headers).not.toHaveProperty('set-cookie');
  provider.down = false;
  browser.keep(await site.ask(script(browser)));

  const copy = script(browser);
  await expectRefused(site, 403, { ...copy, 'sec-fetch-site': 'cross-site' }, { path: '/oauth2/logout' });
  browser.keep(await expectRefused(site, 302, copy, { path: '/oauth2/logout' }));
  expect(browser.cookies.size).toBe(0);
  skipAhead(90_000);
  await expectRefused(site, 401, copy);
});

test("a cached page is its user's own, and a renewed session's cookie is never stored", async () => {
  const { site, manifests, browser: ada } = await start();
  const cache = policy('CachePolicy', 'orders', { defaultTTL: '1h', varyBy: ['identity.subject'] });
  await site.write([manifests(), cache]);
  const bob = new PlainBrowser();
  await ada.logIn(site, 'ada');
  await bob.logIn(site, 'bob');
  for (const [user, browser] of [...Object.entries({ ada, bob }), ...Object.entries({ ada, bob })])
    expect((await expectAdmitted(site, script(browser))).headers['x-email']).toContain(user);
  expect(site.upstream.requests).toHaveLength(2);
  await expectRefused(site, 401);

  skipAhead(90_000);
  const renewing = ada.keep(await site.ask(script(ada), { path: '/new' }));
  expect(renewing.headers).toMatchObject({ 'set-cookie': expect.any(Array), 'cache-control': 'no-store' });
  const { headers } = await site.ask(script(ada), { path: '/new' });
  expect([headers['cache-status'], headers['set-cookie']]).toEqual([
    expect.stringContaining('hit'),
    undefined,
  ]);
});
