import { describe, expect, test } from 'vitest';
import { startBackend } from '../../dataplane/testing/index.ts';
import { CLIENT_SECRET, startProvider } from './testing/provider.ts';
import { authPolicy, bearer, expectAdmitted, expectRefused, secret, startSite } from './testing/site.ts';
import { skipAhead } from './testing/tokens.ts';

const guarding = (method) =>
  authPolicy({
    authentication: [{ name: 'machines', ...method }],
    authorization: [{ name: 'readers', scopes: ['orders:read'] }],
    forward: { headers: [{ name: 'X-Who', expression: 'identity.subject' }] },
  });

test("discovery finds a real provider's keys for its client credentials tokens", async () => {
  const provider = await startProvider();
  const site = await startSite(guarding({ jwt: { issuer: provider.issuer, audiences: ['shop'] } }));
  expect((await expectAdmitted(site, bearer(await provider.token('jwt')))).headers['x-who']).toBe('gateway');
  await expectRefused(site, 403, bearer(await provider.token('jwt', 'orders:write')));
  await expectRefused(site, 401, bearer(await provider.token('jwt', 'orders:read', 'other')));
});

describe('introspection', () => {
  async function start(fields = {}, clientSecret = CLIENT_SECRET) {
    const provider = await startProvider();
    const introspection = {
      uri: `${provider.issuer}/token/introspection`,
      clientID: 'gateway',
      clientSecretRef: { name: 'client', key: 'secret' },
      audiences: ['shop'],
      ...fields,
    };
    return {
      provider,
      site: await startSite([guarding({ introspection }), secret('client', { secret: clientSecret })]),
    };
  }

  test('only an active token for our audience, with the scope, passes', async () => {
    const { provider, site } = await start();
    expect((await expectAdmitted(site, bearer(await provider.token('opaque')))).headers['x-who']).toBe(
      'gateway',
    );
    await expectRefused(site, 403, bearer(await provider.token('opaque', 'orders:write')));
    await expectRefused(site, 401, bearer(await provider.token('opaque', 'orders:read', 'other')));
    const reply = await expectRefused(site, 401, bearer('made-up&token=x'));
    expect(reply.headers['www-authenticate']).toContain('error="invalid_token"');
  });

  test('requests share one call, and a revoked token works only until the cache time is over', async () => {
    const { provider, site } = await start();
    const token = await provider.token('opaque');
    await Promise.all(Array.from({ length: 8 }, () => expectAdmitted(site, bearer(token))));
    await provider.revoke(token);
    await expectAdmitted(site, bearer(token));
    expect(provider.callsTo('/token/introspection')).toBe(1);
    skipAhead(31_000);
    await expectRefused(site, 401, bearer(token));
  });

  test('no answer is cached beyond the expiry of its token', async () => {
    const { provider, site } = await start({ cacheTTL: '1h' });
    const headers = bearer(await provider.token('opaque'));
    await expectAdmitted(site, headers);
    skipAhead(700_000);
    await expectRefused(site, 401, headers);
  });

  test('an active token that is not a bearer access token is refused', async () => {
    let answer;
    const endpoint = await startBackend((_, response) => response.end(JSON.stringify(answer)));
    const { site } = await start({ uri: `http://127.0.0.1:${endpoint.port}/`, cacheTTL: '0s' });
    const active = { active: true, aud: ['shop'], scope: 'orders:read', token_type: 'Bearer' };
    answer = active;
    await expectAdmitted(site, bearer('token'));
    for (const claims of [{ token_use: 'refresh_token' }, { token_type: 'DPoP' }, { cnf: {} }, { exp: 1 }]) {
      answer = { ...active, ...claims };
      await expectRefused(site, 401, bearer('token'));
    }
    answer = { ...active, active: 'false' };
    await expectRefused(site, 503, bearer('token'));
  });

  test('an outage gives 503 and is not cached', async () => {
    const { provider, site } = await start();
    const headers = bearer(await provider.token('opaque'));
    provider.down = true;
    await expectRefused(site, 503, headers);
    provider.down = false;
    await expectAdmitted(site, headers);
  });

  test("the gateway's own wrong secret is no fault of the caller, and is never logged", async () => {
    const { provider, site } = await start({}, 'mistyped-secret');
    await expectRefused(site, 503, bearer(await provider.token('opaque')));
    expect(JSON.stringify(site.logs)).toContain('it answered 401');
    expect(JSON.stringify(site.logs)).not.toContain('mistyped-secret');
  });
});
