// Serves each recipe of docs/auth/providers.md against a mock with that service's habits.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { parse } from 'yaml';
import { ADDITIONS, Capabilities } from '../../common/config/capabilities.ts';
import { compileMethod } from '../../controller/features/auth/authentication.ts';
import { releasedSources } from '../testing/released.ts';
import { ROOT } from '../testing/sluice.ts';
import { PlainBrowser } from './testing/browser.ts';
import { CLIENT_SECRET, startMockProvider } from './testing/mock-provider.ts';
import {
  authPolicy,
  bearer,
  expectAdmitted,
  expectRefused,
  ORDERS,
  secret,
  startSite,
} from './testing/site.ts';
import { jwtMethod, signer, skipAhead } from './testing/tokens.ts';

const guide = readFileSync(join(ROOT, 'docs/auth/providers.md'), 'utf8');
const [OURS, THEIRS] = ['1', '2'].map((digit) =>
  '11111111-1111-1111-1111-111111111111'.replaceAll('1', digit),
);

/** `habits` gets the mock's origin, which takes the place of every host but the shop's own. */
async function start(heading, habits = () => ({}), fields = () => ({})) {
  const mock = await startMockProvider();
  Object.assign(mock, habits(mock.origin));
  const [, text] = new RegExp(`## ${heading}\n[^]*?\`\`\`yaml\n([^]*?)\`\`\``).exec(guide);
  const manifests = (changes) => {
    const policy = parse(text.replaceAll(/https:\/\/(?!shop\.example)[\w.-]+/g, mock.origin));
    Object.assign(policy.spec.authentication[0].oidc, changes);
    const data = { 'client-secret': CLIENT_SECRET, 'cookie-key': 'c'.repeat(32), id: `${mock.clientId}\n` };
    return [policy, secret('login', data)];
  };
  const site = await startSite(manifests(fields(mock.origin)));
  const browser = new PlainBrowser();
  return {
    mock,
    site,
    browser,
    edit: (changes) => site.write(manifests(changes)),
    log: () => JSON.stringify(site.logs),
    expectFailedLogin: async (status) => {
      const path = await browser.reachCallback(site);
      await expectRefused(site, status, browser.headers, { path });
    },
    async expectLoginAndRefresh() {
      await browser.logIn(site);
      await expectAdmitted(site, browser.headers);
      skipAhead(700_000);
      expect(browser.keep(await site.ask(browser.headers)).status).toBe(200);
      expect(mock.grants.slice(-2)).toEqual(['authorization_code', 'refresh_token']);
    },
  };
}

const google = () => ({ clientId: '1234-abcd.apps.googleusercontent.com', claims: { hd: 'example.com' } });
const tenant = (origin, tid) => ({ iss: `${origin}/${tid}/v2.0`, tid });
const entra = (origin) => ({
  path: '/common/v2.0',
  issuer: `${origin}/{tenantid}/v2.0`,
  claims: tenant(origin, OURS),
});

describe('Google', () => {
  test('takes the client ID, which may come from a Secret', async () => {
    const fields = () => ({ clientID: undefined, clientIDRef: { name: 'login', key: 'id' } });
    const { expectLoginAndRefresh } = await start('Google', google, fields);
    await expectLoginAndRefresh();
  });

  test("the recipe's rule refuses another domain", async () => {
    const { site, browser } = await start('Google', () => ({ ...google(), claims: {} }));
    await browser.logIn(site);
    await expectRefused(site, 403, browser.headers);
  });

  test('the log has the OAuth error', async () => {
    const { expectFailedLogin, log } = await start('Google');
    await expectFailedLogin(502);
    expect(log()).toContain('it answered invalid_client');
    expect(log()).not.toContain(CLIENT_SECRET);
  });
});

test.each([
  [400, 'invalid_request', 302],
  [400, 'interaction_required', 302],
  [403, 'invalid_grant', 302],
  [401, 'invalid_token', 302],
  [401, 'invalid_client', 503],
  [401, 'unauthorized_client', 503],
  [400, 'temporarily_unavailable', 503],
  [429, 'too_many_requests', 503],
])('a refresh refused with %d %s gives %d', async (status, error, expected) => {
  const { mock, site, browser, log } = await start('Microsoft Entra ID', entra);
  await browser.logIn(site);
  mock.refusal = [status, { error, error_description: 'AADSTS50076: hunter2' }];
  skipAhead(700_000);
  browser.keep(await expectRefused(site, expected, browser.headers));
  expect(log()).toContain(`it answered ${error} (AADSTS50076)`);
  expect(log()).not.toContain('hunter2');
  mock.refusal = undefined;
  // Only an outage leaves the session standing.
  expect((await site.ask(browser.headers)).status).toBe(expected === 503 ? 200 : 302);
});

test("a renewed session's cookie is kept from a CDN in front", async () => {
  const mock = await startMockProvider();
  const oidc = {
    issuer: mock.origin + mock.path,
    clientID: mock.clientId,
    clientSecretRef: { name: 'login', key: 'client' },
    cookieKeys: [{ secretRef: { name: 'login', key: 'cookie' } }],
  };
  const site = await startSite(
    [
      authPolicy({ authentication: [{ name: 'staff', oidc }] }),
      secret('login', { client: CLIENT_SECRET, cookie: 'c'.repeat(32) }),
    ],
    { handler: (_request, response) => response.setHeader('cdn-cache-control', 'max-age=60').end() },
  );
  const browser = new PlainBrowser();
  await browser.logIn(site);
  skipAhead(700_000);
  const { headers } = await site.ask(browser.headers);
  expect([headers['set-cookie'], headers['cdn-cache-control']]).toEqual([expect.any(Array), undefined]);
});

describe("Entra's common", () => {
  test('admits only a listed tenant, and only while it is listed', async () => {
    const { mock, site, browser, edit, expectFailedLogin, expectLoginAndRefresh } = await start(
      'Microsoft Entra ID',
      entra,
    );
    mock.claims = tenant(mock.origin, THEIRS);
    await expectFailedLogin(403);
    mock.claims = tenant(mock.origin, OURS);
    await expectLoginAndRefresh();
    await edit({ acceptedIssuers: [tenant(mock.origin, THEIRS).iss] });
    await expectRefused(site, 302, browser.headers);
  });

  test('with {tenantid} admits any tenant whose tid agrees, and no refresh changes it', async () => {
    const any = (origin) => ({ acceptedIssuers: [`${origin}/{tenantid}/v2.0`] });
    const { mock, site, browser, expectFailedLogin, expectLoginAndRefresh } = await start(
      'Microsoft Entra ID',
      entra,
      any,
    );
    for (const claims of [{ ...tenant(mock.origin, OURS), tid: THEIRS }, {}]) {
      mock.claims = claims;
      await expectFailedLogin(403);
    }
    mock.claims = tenant(mock.origin, THEIRS);
    await expectLoginAndRefresh();
    mock.claims = tenant(mock.origin, OURS);
    skipAhead(700_000);
    await expectRefused(site, 302, browser.headers);
  });

  test('without acceptedIssuers is refused, and the log names the field', async () => {
    const { site, browser, log } = await start('Microsoft Entra ID', entra, () => ({
      acceptedIssuers: undefined,
    }));
    await expectRefused(site, 503, browser.headers);
    expect(log()).toContain('set acceptedIssuers');
  });

  test('with {tenantid}, the jwt method needs audiences', () => {
    const jwt = { issuer: 'https://login.test', acceptedIssuers: ['https://login.test/{tenantid}/v2.0'] };
    expect(() => compileMethod({ name: 'users', jwt }, 'method', {})).toThrow('any app of any tenant');
  });

  test.each([
    [OURS, true, [200, 401]],
    ['{tenantid}', true, [200, 200]],
    ['other/{tenantid}', true, [401, 401]],
    [THEIRS, false, [200, 401]],
  ])(
    'a key of the issuer %s, with acceptedIssuers %s, gives two tenants %j',
    async (owner, listed, statuses) => {
      const mock = await startMockProvider();
      mock.keyIssuer = `${mock.origin}/${owner}/v2.0`;
      const tenants = [OURS, THEIRS].map((id) => tenant(mock.origin, id));
      mock.issuer = tenants[0].iss;
      mock.path = new URL(mock.issuer).pathname;
      const jwt = { issuer: mock.issuer, ...(listed && { acceptedIssuers: tenants.map(({ iss }) => iss) }) };
      const site = await startSite(authPolicy({ authentication: [{ name: 'users', jwt }] }));
      for (const [index, claims] of tenants.entries())
        expect((await site.ask(bearer(await mock.sign(claims)))).status).toBe(statuses[index]);
    },
  );

  test("logs nobody in with another tenant's key", async () => {
    const { expectFailedLogin } = await start('Microsoft Entra ID', (origin) => ({
      ...entra(origin),
      keyIssuer: tenant(origin, THEIRS).iss,
    }));
    await expectFailedLogin(502);
  });

  test('serves the jwt method', async () => {
    const mock = await startMockProvider();
    Object.assign(mock, entra(mock.origin));
    const jwt = { issuer: mock.origin + mock.path, acceptedIssuers: [mock.claims.iss], audiences: ['shop'] };
    const site = await startSite(authPolicy({ authentication: [{ name: 'users', jwt }] }));
    await expectAdmitted(site, bearer(await mock.sign()));
    for (const claims of [tenant(mock.origin, THEIRS), { iss: jwt.issuer }, { aud: undefined }])
      await expectRefused(site, 401, bearer(await mock.sign(claims)));
  });
});

test('B2C logs in with no access token, unless one must be forwarded', async () => {
  const { browser, edit, expectFailedLogin, log, expectLoginAndRefresh } = await start(
    'Azure AD B2C',
    (origin) => ({
      path: '/shop.onmicrosoft.com/B2C_1_signin/v2.0',
      issuer: `${origin}/${OURS}/v2.0/`,
      reply: { access_token: undefined, expires_in: undefined, scope: '' },
    }),
  );
  await expectLoginAndRefresh();
  await edit({ forwardAccessToken: true });
  browser.cookies.clear();
  await expectFailedLogin(502);
  expect(log()).toContain('its access token is missing');
});

describe('Cognito', () => {
  const cognito = (origin) => ({ path: '/eu-west-1_POOL', issuer: `${origin}/eu-west-1_POOL` });

  test('gets its own logout parameters', async () => {
    const { mock, site, browser, expectLoginAndRefresh } = await start('Amazon Cognito', cognito);
    await expectLoginAndRefresh();
    const reply = await expectRefused(site, 302, browser.headers, { path: '/oauth2/logout' });
    const url = new URL(reply.headers.location);
    expect(url.origin + url.pathname).toBe(`${mock.origin}/logout`);
    expect(Object.fromEntries(url.searchParams)).toMatchObject({
      client_id: 'gateway',
      logout_uri: 'https://shop.example.com/',
    });
  });

  test('has client_id checked in place of aud', async () => {
    const { mock, site } = await start('Amazon Cognito', cognito);
    await expectAdmitted(site, bearer(await mock.sign({ aud: undefined, client_id: 'mobile-app' })));
    for (const claims of [{ aud: undefined }, { aud: 'mobile-app' }, { client_id: 'other' }])
      await expectRefused(site, 401, bearer(await mock.sign(claims)));
  });

  test('audienceClaim with no audiences is refused', async () => {
    const method = jwtMethod(signer(), { audiences: undefined, audienceClaim: 'client_id' });
    const site = await startSite(authPolicy({ authentication: [method] }), { faulty: true });
    expect(JSON.stringify(site.problems)).toContain('audienceClaim needs audiences');
  });
});

test('a provider with no discovery, which wants the secret in the form, works by explicit fields', async () => {
  const { expectLoginAndRefresh } = await start(
    'Google',
    () => ({ ...google(), path: '/nowhere', postOnly: true }),
    (origin) => ({
      endpoints: { authorization: `${origin}/authorize`, token: `${origin}/token`, jwks: `${origin}/keys` },
      clientAuthentication: 'Post',
    }),
  );
  await expectLoginAndRefresh();
});

test.each(['slice', 'toReversed'])(
  'a JWT beside API keys in Authorization is judged as a token (%s)',
  async (order) => {
    const key = signer();
    const methods = [{ name: 'keys', apiKey: { ...ORDERS, header: 'Authorization' } }, jwtMethod(key)];
    const site = await startSite(authPolicy({ authentication: methods[order]() }));
    const expired = await expectRefused(site, 401, bearer(await key.sign({ exp: 1 })));
    expect(expired.json).toMatchObject({ code: 'invalid_token', detail: 'The token has expired.' });
    expect(expired.headers['www-authenticate']).toContain('error="invalid_token"');
    expect((await expectRefused(site, 401, bearer(await key.sign({ iss: 'other' })))).json.code).toBe(
      'invalid_token',
    );
    expect((await expectRefused(site, 401, bearer('wrong'))).json.detail).toBe('The API key is not valid.');
  },
);

test.each([
  ['jwt', {}, 'AuthPolicy'],
  ['jwt', { acceptedIssuers: ['a'] }, 'Broken'],
  ['jwt', { audienceClaim: 'client_id' }, 'Broken'],
  ['introspection', { audienceClaim: 'client_id' }, 'Broken'],
  ['oidc', {}, 'AuthPolicy'],
  ['oidc', { acceptedIssuers: ['a'] }, 'Broken'],
  ['oidc', { endpoints: { token: 'https://a.example' } }, 'Broken'],
  ['oidc', { clientAuthentication: 'Post' }, 'Broken'],
  ['oidc', { logoutParameters: [{ name: 'a', value: 'b' }] }, 'Broken'],
])('a released proxy gets %s with %j as %s', (type, fields, kind) => {
  const [uri, key] = ['https://a.example', { name: 'a', key: 'b' }];
  const spec = { issuer: uri, uri, clientIDRef: key, clientSecretRef: key, cookieKeys: [], ...fields };
  const inputs = { options: {}, references: { secretValue: () => Buffer.from('value') } };
  const config = { authentication: [compileMethod({ name: 'a', [type]: spec }, 'spec', inputs)] };
  const policy = { type: 'policy', id: 'a', kind: 'AuthPolicy', config };
  expect(new Capabilities([]).restrict(policy)).toMatchObject([{ kind }]);
  expect(new Capabilities(ADDITIONS).restrict(policy)).toEqual([policy]);
});

test('a login that a released proxy began is finished, and its session opens', async () => {
  const { mock, site, browser } = await start('Google', google);
  const { LoginCookies } = await import(
    join(releasedSources(), 'dataplane/policies/auth/methods/oidc/cookies.ts')
  );
  const client = `${mock.origin} ${mock.clientId}`;
  const cookies = new LoginCookies('AuthPolicy/default/orders#staff', client, [btoa('c'.repeat(32))]);
  const exchange = { scheme: 'http', host: '127.0.0.1', headers: [] };
  const keep = ([, cookie]) => browser.keep({ headers: { 'set-cookie': [cookie] } });

  const until = Date.now() + 600_000;
  const session = { idToken: await mock.sign(), scope: 'openid', expiresAt: until, endsAt: until };
  keep(cookies.writeSession(exchange, session, until));
  await expectAdmitted(site, browser.headers);

  browser.cookies.clear();
  mock.claims.nonce = 'n';
  keep(
    cookies.writeLogin(exchange, 's', {
      state: 's',
      nonce: 'n',
      verifier: 'v',
      redirectUri: site.url,
      returnTo: '/',
    }),
  );
  browser.keep(await expectRefused(site, 302, browser.headers, { path: '/oauth2/callback?code=c&state=s' }));
  await expectAdmitted(site, browser.headers);
});
