import { spawn } from 'node:child_process';
import { expect, onTestFinished, test } from 'vitest';
import { freePort, send } from '../../dataplane/testing/index.ts';
import { tool } from '../../hack/tools/index.ts';
import { PlainBrowser } from './testing/browser.ts';
import { CLIENT_SECRET } from './testing/provider.ts';
import { authPolicy, expectAdmitted, expectRefused, secret, startSite } from './testing/site.ts';
import { skipAhead } from './testing/tokens.ts';

test('login, refresh and logout work with real Dex, and a spent refresh token means a new login', async () => {
  const [port, address] = [await freePort(), `127.0.0.1:${await freePort()}`];
  const args = [address, 'my-gateway.example', CLIENT_SECRET, `http://127.0.0.1:${port}/oauth2/callback`];
  const dex = spawn(await tool('dex'), args, { stdio: 'ignore' });
  onTestFinished(() => void dex.kill('SIGKILL'));
  const issuer = `http://${address}`;
  await expect.poll(async () => (await send(`${issuer}/keys`)).status).toBe(200);
  const oidc = {
    issuer,
    clientID: 'my-gateway.example',
    clientSecretRef: { name: 'login', key: 'client' },
    scopes: ['email', 'offline_access'],
    cookieKeys: [{ secretRef: { name: 'login', key: 'cookie' } }],
    forwardAccessToken: true,
  };
  const forward = { headers: [{ name: 'X-Email', expression: 'identity.claims.email' }] };
  const site = await startSite(
    [
      authPolicy({ authentication: [{ name: 'staff', oidc }], forward }),
      secret('login', { client: CLIENT_SECRET, cookie: 'c'.repeat(32) }),
    ],
    { port },
  );
  const browser = new PlainBrowser();
  await browser.logIn(site);
  const first = browser.headers;
  expect((await expectAdmitted(site, first)).headers['x-email']).toBe('kilgore@kilgore.trout');

  // Dex's clock stays behind, so this must be within the leeway for its tokens' expiry.
  skipAhead(601_000);
  expect(browser.keep(await site.ask(first)).status).toBe(200);
  expect(browser.headers.cookie).not.toBe(first.cookie);

  skipAhead(31_000);
  expect((await expectRefused(site, 302, first)).headers.location).toContain(`${issuer}/auth?`);
  expect(JSON.stringify(site.logs)).toContain('it answered invalid_grant');

  browser.keep(await expectRefused(site, 302, browser.headers, { path: '/oauth2/logout' }));
  expect(browser.cookies.size).toBe(0);
  await expectRefused(site, 302, browser.headers);
});
