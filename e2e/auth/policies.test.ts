import { hash } from 'node:crypto';
import { once } from 'node:events';
import { request } from 'node:http';
import { createRemoteJWKSet, decodeJwt, jwtVerify } from 'jose';
import { describe, expect, test } from 'vitest';
import { policy, route } from '../testing/manifests.ts';
import {
  authPolicy,
  bearer,
  consumer,
  expectAdmitted,
  expectRefused,
  ON_GATEWAY,
  ORDERS,
  secret,
  startSite,
} from './testing/site.ts';
import { jwtMethod, signer, skipAhead } from './testing/tokens.ts';

const key = signer();
const users = jwtMethod(key);
const partners = { name: 'partners', apiKey: ORDERS };
const guests = { name: 'guests', anonymous: { tier: 'free' } };
const acme = consumer('acme', { scopes: ['partner'], apiKeys: [{ sha256: hash('sha256', 'acme-key') }] });
const ACME = { 'x-api-key': 'acme-key' };
const as = async (claims) => bearer(await key.sign(claims));
const sends = (headers) => ({
  headers: Object.entries(headers).map(([name, expression]) => ({ name, expression })),
});
const ruled = (...authorization) => authPolicy({ authentication: [users], authorization });

describe('authorization', () => {
  test('all scopes are needed, from scope or scp', async () => {
    const site = await startSite(
      ruled({ name: 'writers', when: "request.method != 'GET'", scopes: ['a', 'b'] }),
    );
    const post = { method: 'POST' };
    await expectAdmitted(site, await as({}));
    for (const claims of [{ scope: 'b a' }, { scp: ['a', 'b'] }, { scp: 'a b c' }])
      await expectAdmitted(site, await as(claims), post);
    const reply = await expectRefused(site, 403, await as({ scope: 'a bb' }), post);
    expect(reply.headers['www-authenticate']).toBe(
      'Bearer realm="orders", error="insufficient_scope", scope="a b"',
    );
  });

  test('an expression must be true, and an error denies', async () => {
    const site = await startSite(
      ruled({ name: 'own', expression: "identity.claims.tenant == request.headers['x-tenant']" }),
    );
    await expectAdmitted(site, { ...(await as({ tenant: 'a' })), 'x-tenant': 'a' });
    await expectRefused(site, 403, { ...(await as({ tenant: 'a' })), 'x-tenant': 'b' });
    await expectRefused(site, 403, await as({}));
    await site.write(ruled({ name: 'admin', expression: 'identity.claims.admin' }));
    await expectAdmitted(site, await as({ admin: true }));
    await expectRefused(site, 403, await as({ admin: 'false' }));
  });

  test('an error in when applies the policy or the rule', async () => {
    const when = "request.headers['x-mode'] == 'strict'";
    const site = await startSite(authPolicy({ when, authentication: [users] }));
    await expectRefused(site, 401);
    await expectAdmitted(site, { 'x-mode': 'lax' });
    await site.write(ruled({ name: 'rule', when, scopes: ['a'] }));
    await expectRefused(site, 403, await as({}));
    await expectAdmitted(site, { ...(await as({})), 'x-mode': 'lax' });
  });

  test('a when about an unknown caller applies the policy', async () => {
    const site = await startSite(authPolicy({ when: 'has(identity.subject)', authentication: [users] }));
    await expectRefused(site, 401);
  });

  test('deny beats allow, and a forged X-Forwarded-For counts for nothing', async () => {
    const from = (sourceIP) => authPolicy({ authorization: [{ name: 'office', sourceIP }] });
    const site = await startSite(from({ allow: ['127.0.0.0/8'] }));
    await expectAdmitted(site);
    await site.write(from({ allow: ['127.0.0.0/8'], deny: ['127.0.0.1'] }));
    await expectRefused(site, 403);
    await site.write(from({ allow: ['192.0.2.0/24'] }));
    const reply = await expectRefused(site, 403, { 'x-forwarded-for': '192.0.2.1' });
    expect(reply.headers).not.toHaveProperty('www-authenticate');
  });
});

describe('anonymous', () => {
  const open = authPolicy({
    authentication: [guests, users, partners],
    authorization: [{ name: 'writers', when: "request.method != 'GET'", scopes: ['write'] }],
    forward: sends({ 'X-User': 'identity.subject', 'X-Tier': 'identity.tier' }),
  });

  test('admits a caller with no credentials, but none with wrong ones', async () => {
    const site = await startSite([open, acme]);
    const { headers } = await expectAdmitted(site, { 'x-user': 'root' });
    expect([headers['x-user'], headers['x-tier']]).toEqual([undefined, 'free']);
    expect((await expectAdmitted(site, await as({}))).headers['x-user']).toBe('ada');
    await expectRefused(site, 401, await as({ exp: 1 }));
    await expectRefused(site, 401, { 'x-api-key': 'wrong' });
    await expectRefused(site, 401, { 'x-api-key': '' });
    await expectRefused(site, 401, { authorization: 'Bearer\tx' });
  });

  test('is asked for credentials when a rule refuses it', async () => {
    const site = await startSite(open);
    const reply = await expectRefused(site, 401, {}, { method: 'POST' });
    expect(reply.headers['www-authenticate']).toBe(
      'Bearer realm="orders", ApiKey realm="orders", header="x-api-key"',
    );
  });
});

describe('identity headers', () => {
  const forged = { 'x-user-id': 'root', x_user_id: 'root', 'X_User-ID': 'root' };
  const forward = sends({ 'X-User-ID': 'identity.claims.name' });
  const userIds = ({ headers }) =>
    Object.entries(headers).flatMap(([name, value]) => (/user.id/.test(name) ? value : []));

  test("the client's own never get through, with or without a value of ours", async () => {
    const site = await startSite(
      authPolicy({ when: "request.path != '/public'", authentication: [users], forward }),
    );
    expect(userIds(await expectAdmitted(site, { ...forged, ...(await as({ name: 'ada' })) }))).toEqual([
      'ada',
    ]);
    expect(userIds(await expectAdmitted(site, { ...forged, ...(await as({})) }))).toEqual([]);
    expect(userIds(await expectAdmitted(site, forged, { path: '/public' }))).toEqual([]);
    expect(
      userIds(await expectAdmitted(site, { connection: 'x-user-id', ...(await as({ name: 'ada' })) })),
    ).toEqual(['ada']);
  });

  test('they are gone before any expression reads them', async () => {
    const authorization = [{ name: 'root', expression: "request.headers['x-user-id'] == 'root'" }];
    const site = await startSite(authPolicy({ authentication: [users], authorization, forward }));
    await expectRefused(site, 403, { ...forged, ...(await as({})) });
  });

  test('they cannot come as trailers', async () => {
    const site = await startSite(authPolicy({ authentication: [users], forward }));
    const arrived = once(site.upstream.server, 'request');
    const sent = request(site.url, { method: 'POST', agent: false, headers: await as({}) });
    sent.write('body');
    sent.addTrailers({ x_user_id: 'root', 'x-sum': '1' });
    (await once(sent.end(), 'response'))[0].resume();
    expect((await arrived)[0].trailers).toEqual({ 'x-sum': '1' });
  });

  test("a claim's text never breaks a header", async () => {
    const site = await startSite(authPolicy({ authentication: [users], forward }));
    const { headers } = await expectAdmitted(site, await as({ name: 'Zoë\r\nx-admin: 1' }));
    expect(headers['x-user-id']).toBe('Zo%C3%AB%0D%0Ax-admin: 1');
    expect(headers).not.toHaveProperty('x-admin');
  });

  test('credentials go upstream only when asked', async () => {
    const site = await startSite(ruled());
    const headers = await as({});
    expect((await expectAdmitted(site, headers)).headers).not.toHaveProperty('authorization');
    await site.write(authPolicy({ authentication: [users], forward: { credentials: 'Keep' } }));
    expect((await expectAdmitted(site, headers)).headers).toMatchObject(headers);
  });
});

describe('policies add up', () => {
  const platform = (spec) => authPolicy({ ...ON_GATEWAY, authentication: [users], ...spec }, 'platform');

  test('each must pass, and each authorizes and forwards its own identity', async () => {
    const site = await startSite([
      acme,
      platform({
        authorization: [{ name: 'user', scopes: ['user'] }],
        forward: sends({ 'X-User': 'identity.subject' }),
      }),
      authPolicy({
        authentication: [partners],
        authorization: [{ name: 'partner', scopes: ['partner'] }],
        forward: sends({ 'X-Partner': 'identity.subject' }),
      }),
    ]);
    const user = await as({ scope: 'user' });
    await expectRefused(site, 401, ACME);
    await expectRefused(site, 401, user);
    await expectRefused(site, 403, { ...ACME, ...(await as({ scope: 'partner' })) });
    expect((await expectAdmitted(site, { ...ACME, ...user })).headers).toMatchObject({
      'x-user': 'ada',
      'x-partner': 'acme',
    });
  });

  test("a route can neither write the platform's header nor keep what it removes", async () => {
    const site = await startSite([
      platform({ forward: sends({ 'X-Role': 'identity.claims.role' }) }),
      authPolicy({
        authentication: [users],
        forward: { credentials: 'Keep', ...sends({ X_Role: "'admin'" }) },
      }),
    ]);
    for (const role of ['reader', undefined]) {
      const { headers } = await expectAdmitted(site, await as({ role }));
      expect([headers['x-role'], headers.x_role, headers.authorization]).toEqual([
        role,
        undefined,
        undefined,
      ]);
    }
  });

  test('a header that one policy writes still carries the credential that another reads', async () => {
    const site = await startSite([
      acme,
      platform({ forward: sends({ 'X-API-Key': "'internal'" }) }),
      authPolicy({ authentication: [partners] }),
    ]);
    expect((await expectAdmitted(site, { ...ACME, ...(await as({})) })).headers['x-api-key']).toBe(
      'internal',
    );
    await expectRefused(site, 401, await as({}));
  });

  test("a policy with no methods judges the request's identity, even one from a more specific policy", async () => {
    const rules = { when: "identity.subject != 'root'", authorization: [{ name: 'user', scopes: ['user'] }] };
    const site = await startSite([platform({ authentication: undefined, ...rules }), ruled()]);
    await expectAdmitted(site, await as({ scope: 'user' }));
    await expectAdmitted(site, await as({ sub: 'root' }));
    expect((await expectRefused(site, 403, await as({}))).headers['www-authenticate']).toContain(
      'insufficient_scope',
    );
    await expectRefused(site, 403, {}, { path: '/open' });
  });

  test('limits count the least specific identity that is not anonymous', async () => {
    const limit = policy('RateLimitPolicy', 'orders', {
      limits: [{ name: 'caller', requests: 1, window: '1h', by: ['identity.subject'] }],
    });
    const site = await startSite([
      acme,
      limit,
      platform({ authentication: [users, guests] }),
      authPolicy({ authentication: [partners] }),
    ]);
    await expectAdmitted(site, { ...ACME, ...(await as({ sub: 'ada' })) });
    await expectAdmitted(site, { ...ACME, ...(await as({ sub: 'bob' })) });
    await expectAdmitted(site, ACME);
    await expectRefused(site, 429, { ...ACME, ...(await as({ sub: 'acme' })) });
  });

  test('a missing Secret closes only the targets of its own policy', async () => {
    const broken = authPolicy({
      authentication: [jwtMethod([], { jwks: { secretRef: { name: 'gone', key: 'k' } } })],
    });
    const site = await startSite(broken, { faulty: true });
    expect(site.problems).toMatchObject([
      { field: expect.stringContaining('spec.authentication[0].jwt.jwks.secretRef') },
    ]);
    await expectRefused(site, 500, await as({}));
    await expectAdmitted(site, {}, { path: '/open' });
  });

  test('a preflight needs no credentials, and a refusal carries the CORS headers', async () => {
    const origin = 'https://app.example.com';
    const shared = route('shared', 'app', { filters: [{ type: 'CORS', cors: { allowOrigins: [origin] } }] });
    const site = await startSite([shared, platform({})]);
    const preflight = await site.ask(
      { origin, 'access-control-request-method': 'GET' },
      { path: '/shared', method: 'OPTIONS' },
    );
    expect(preflight.status).toBeLessThan(300);
    await expectRefused(site, 401, {}, { path: '/shared', method: 'OPTIONS' });
    expect(
      (await expectRefused(site, 401, { origin }, { path: '/shared' })).headers[
        'access-control-allow-origin'
      ],
    ).toBe(origin);
  });
});

describe('minted tokens', () => {
  const keys = { ec: signer().pem, ed: signer('', 'EdDSA').pem, rsa: signer('', 'RS256').pem };
  const minting = (...names) => [
    secret('mint', keys),
    authPolicy({
      authentication: [users, guests],
      forward: {
        token: {
          issuer: 'edge',
          audience: 'orders',
          claims: [{ name: 'path', expression: 'request.path' }],
          signingKeys: names.map((name) => ({ secretRef: { name: 'mint', key: name } })),
        },
      },
    }),
  ];
  const mint = async (site, headers, path = '/orders') =>
    (await expectAdmitted(site, headers, { path })).headers.authorization?.slice(7);
  const verify = (site, token) =>
    jwtVerify(token, createRemoteJWKSet(new URL('/.well-known/jwks.json', site.url)), {
      issuer: 'edge',
      audience: 'orders',
    });

  test('a backend verifies them with the published keys, through a rotation', async () => {
    const site = await startSite(minting('ec'));
    const user = await as({ scope: 'a b' });
    const first = await mint(site, user);
    expect((await verify(site, first)).payload).toMatchObject({ sub: 'ada', scope: 'a b', path: '/orders' });
    await site.write(minting('ed', 'ec', 'rsa'));
    expect((await verify(site, await mint(site, user))).protectedHeader.alg).toBe('EdDSA');
    await verify(site, first);
    const published = (await site.ask({}, { path: '/.well-known/jwks.json' })).json.keys;
    expect(published.map((jwk) => jwk.d)).toEqual([undefined, undefined, undefined]);
    await site.write(minting('rsa'));
    expect((await verify(site, await mint(site, user))).protectedHeader.alg).toBe('RS256');
    await expect(verify(site, first)).rejects.toThrow('no applicable key');
  });

  test('one is reused only for the same claims and for half of its life, and anonymous callers get none', async () => {
    const site = await startSite(minting('ec'));
    const user = await as({});
    const first = await mint(site, user);
    expect(await mint(site, user)).toBe(first);
    expect(decodeJwt(await mint(site, user, '/other')).path).toBe('/other');
    expect(decodeJwt(await mint(site, await as({ sub: 'bob' }))).sub).toBe('bob');
    expect(await mint(site, { authorization: 'Other forged' })).toBeUndefined();
    skipAhead(160_000);
    expect(decodeJwt(await mint(site, user)).exp).toBeGreaterThan(decodeJwt(first).exp);
  });
});

test('decisions are counted and audited, with no credential in any log', async () => {
  const audited = (audit) =>
    authPolicy({ audit, authentication: [users], authorization: [{ name: 'readers', scopes: ['read'] }] });
  const site = await startSite(audited('All'));
  const [reader, other] = [await as({ scope: 'read' }), await as({ sub: 'bob' })];
  await expectAdmitted(site, reader);
  await site.write(audited('Denied'));
  await expectAdmitted(site, reader);
  await expectRefused(site, 403, other);
  await expectRefused(site, 401, bearer('wrong-credential'));
  expect(site.logs.filter(({ msg }) => msg === 'audit')).toMatchObject([
    { policy: 'AuthPolicy/default/orders', decision: 'allowed', subject: 'ada', authentication: 'users' },
    { decision: 'forbidden', subject: 'bob', authorization: 'readers', code: 'insufficient_scope' },
    { decision: 'unauthenticated', code: 'invalid_token' },
  ]);
  expect(JSON.stringify(site.logs)).not.toMatch(/eyJ|wrong-credential/);
  expect(await site.metrics()).toMatch(/^sluice_auth_decisions_total\{.*decision="allowed".*\} 2$/m);
});
