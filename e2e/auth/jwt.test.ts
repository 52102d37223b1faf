import { createServer } from 'node:https';
import { SignJWT, UnsecuredJWT } from 'jose';
import { describe, expect, test } from 'vitest';
import { createAuthority, listen } from '../../dataplane/testing/index.ts';
import {
  authPolicy,
  bearer,
  configMap,
  expectAdmitted,
  expectRefused,
  secret,
  startSite,
} from './testing/site.ts';
import { ISSUER, jwksOf, jwtMethod, signer, skipAhead, startKeyServer } from './testing/tokens.ts';

const key = signer();
const rsa = signer('rsa', 'RS256');
const now = () => Math.floor(Date.now() / 1000);
const trusting = (...method) => authPolicy({ authentication: [jwtMethod(...method)] });
const remote = ({ uri }, fields = {}) => trusting([], { jwks: { uri }, ...fields });

test('a request without a token gets a bare challenge', async () => {
  const site = await startSite(trusting(key));
  const reply = await expectRefused(site, 401);
  expect(reply.headers['www-authenticate']).toBe('Bearer realm="orders"');
  expect(reply.json.code).toBe('missing_credentials');
  await expectAdmitted(site, {}, { path: '/open' });
});

test('RSA, EC and EdDSA keys all verify', async () => {
  const signers = [rsa, signer('pss', 'PS384'), key, signer('ed', 'EdDSA')];
  const site = await startSite(trusting(signers));
  for (const each of signers) await expectAdmitted(site, bearer(await each.sign()));
});

test('every kind of wrong token gets 401 with invalid_token', async () => {
  const site = await startSite(trusting([key, rsa]));
  const good = await key.sign();
  const claims = { iss: ISSUER, aud: 'shop', exp: now() + 600 };
  const stranger = signer();
  const publicPem = Buffer.from(rsa.publicKey.export({ type: 'spki', format: 'pem' }));
  await expectAdmitted(site, bearer(good));
  const tokens = [
    await key.sign({ exp: now() - 1 }),
    await key.sign({ exp: undefined }),
    await key.sign({ nbf: now() + 300 }),
    await key.sign({ aud: 'other' }),
    await key.sign({ aud: undefined }),
    await key.sign({ iss: `${ISSUER}/` }),
    await stranger.sign(),
    await stranger.sign({}, { jwk: stranger.jwk, kid: undefined }),
    await new SignJWT(claims).setProtectedHeader({ alg: 'HS256', kid: 'rsa' }).sign(publicPem),
    new UnsecuredJWT(claims).encode(),
    good.replace(/\..*\./, `.${(await key.sign({ sub: 'root' })).split('.')[1]}.`),
    `${good} extra`,
    'a.b.c',
    `e30.${btoa('null')}.e30`,
    '',
  ];
  for (const token of tokens) {
    const reply = await expectRefused(site, 401, bearer(token));
    expect(reply.headers['www-authenticate']).toMatch(/^Bearer realm="orders", error="invalid_token"/);
  }
});

test('the scheme is matched in any case, and two Authorization headers are refused', async () => {
  const site = await startSite(trusting(key));
  const token = await key.sign();
  await expectAdmitted(site, { authorization: `bEARER  ${token}` });
  await expectRefused(site, 401, { authorization: `Bearer${token}` });
  await expectRefused(site, 401, { authorization: token });
  const reply = await expectRefused(site, 400, { authorization: [`Bearer ${token}`, 'Bearer other'] });
  expect(reply.headers['www-authenticate']).toContain('error="invalid_request"');
});

test('a cached token stops working when it expires, after the allowed skew', async () => {
  const site = await startSite(trusting(key, { clockSkew: '2m' }));
  const headers = bearer(await key.sign());
  await expectAdmitted(site, headers);
  skipAhead(630_000);
  await expectAdmitted(site, headers);
  skipAhead(100_000);
  expect((await expectRefused(site, 401, headers)).json.detail).toContain('expired');
});

test('a cached token stops working with the edit that removes its key or its audience', async () => {
  const site = await startSite(trusting([key, rsa]));
  const headers = bearer(await key.sign());
  await expectAdmitted(site, headers);
  await site.write(trusting(rsa));
  await expectRefused(site, 401, headers);
  await site.write(trusting([key, rsa], { audiences: ['other'] }));
  await expectRefused(site, 401, headers);
});

test("several issuers each keep their own keys, and the token's own issuer gives the reason", async () => {
  const site = await startSite(
    authPolicy({
      authentication: [
        jwtMethod(key),
        jwtMethod(rsa, { issuer: 'staff', subjectClaim: 'email', tierClaim: 'plan' }, 'staff'),
      ],
      forward: {
        headers: [{ name: 'X-Who', expression: '[identity.method, identity.subject, identity.tier]' }],
      },
    }),
  );
  const staff = await rsa.sign({ iss: 'staff', email: 'a@example.com', plan: 'pro' });
  expect((await expectAdmitted(site, bearer(staff))).headers['x-who']).toBe('staff,a@example.com,pro');
  expect((await expectAdmitted(site, bearer(await key.sign({ tier: 'free' })))).headers['x-who']).toBe(
    'users,ada,free',
  );
  await expectRefused(site, 401, bearer(await key.sign({ iss: 'staff' })));
  expect(
    (await expectRefused(site, 401, bearer(await rsa.sign({ iss: 'staff', exp: 1 })))).json.detail,
  ).toContain('expired');
});

test('a token comes from a cookie or another header, and is removed from there', async () => {
  const site = await startSite(
    authPolicy({
      authentication: [jwtMethod(key, { cookie: 'token' }), jwtMethod(key, { header: 'X-Token' }, 'other')],
    }),
  );
  const token = await key.sign();
  expect((await expectAdmitted(site, { cookie: `a=1; token=${token}; b=2` })).headers.cookie).toBe(
    'a=1; b=2',
  );
  expect((await expectAdmitted(site, { 'x-token': token })).headers).not.toHaveProperty('x-token');
  await expectRefused(site, 401, { cookie: `token=${token}; token=other` });
  await expectRefused(site, 401, bearer(token));
});

test('keys come from a Secret or a ConfigMap, and a token with no kid tries each', async () => {
  const second = signer('two');
  const reference = { name: 'keys', key: 'jwks' };
  const data = { jwks: jwksOf(key, second) };
  const site = await startSite([trusting([], { jwks: { secretRef: reference } }), secret('keys', data)]);
  await expectAdmitted(site, bearer(await second.sign({}, { kid: undefined })));
  await site.write([trusting([], { jwks: { configMapRef: reference } }), configMap('keys', data)]);
  await expectAdmitted(site, bearer(await key.sign()));
  await expectRefused(site, 401, bearer(await signer().sign({}, { kid: undefined })));
});

describe('remote keys', () => {
  test('unknown key ids cause one fetch, then a cooldown', async () => {
    const server = await startKeyServer(key);
    const site = await startSite(remote(server));
    await expectAdmitted(site, bearer(await key.sign()));
    const tokens = await Promise.all(
      Array.from({ length: 20 }, (_, i) => key.sign({}, { kid: `made-up-${i}` })),
    );
    await Promise.all(tokens.map((token) => expectRefused(site, 401, bearer(token))));
    await expectRefused(site, 401, bearer(tokens[0]));
    expect(server.requests).toHaveLength(2);

    server.jwks = jwksOf(key, rsa);
    skipAhead(6000);
    await expectAdmitted(site, bearer(await rsa.sign()));
  });

  test('a rotation admits the new key at once, and forgets cached tokens of the old', async () => {
    const server = await startKeyServer(key);
    const site = await startSite(remote(server));
    const old = bearer(await key.sign());
    await expectAdmitted(site, old);
    server.jwks = jwksOf(rsa);
    await expectAdmitted(site, bearer(await rsa.sign()));
    await expectRefused(site, 401, old);
  });

  test('the last good keys survive an outage, and an edit during it', async () => {
    const server = await startKeyServer(key);
    const site = await startSite(remote(server));
    await expectAdmitted(site, bearer(await key.sign()));
    server.down = true;
    await expectRefused(site, 401, bearer(await rsa.sign()));
    await site.write(remote(server, { audiences: ['shop', 'new'], timeout: '9s' }));
    await expectAdmitted(site, bearer(await key.sign({ aud: 'new' })));
  });

  test('an issuer that has never answered gives 503, and recovery needs no edit', async () => {
    const server = Object.assign(await startKeyServer(key), { down: true });
    const site = await startSite(remote(server));
    const headers = bearer(await key.sign());
    expect((await expectRefused(site, 503, headers)).json.code).toBe('issuer_unavailable');
    await expectRefused(site, 401);
    server.down = false;
    skipAhead(2000);
    await expectAdmitted(site, headers);
  });

  test('a private authority is trusted only when the policy names it', async () => {
    const authority = await createAuthority();
    const pair = await authority.issue('localhost');
    const server = createServer({ cert: pair.certificate, key: pair.key }, (_, response) =>
      response.end(jwksOf(key)),
    );
    const keys = { uri: `https://localhost:${(await listen(server)).port}/` };
    const site = await startSite(remote(keys));
    await expectRefused(site, 503, bearer(await key.sign()));
    await site.write([
      remote(keys, { caCertificateRef: { name: 'ca', key: 'ca.crt' } }),
      configMap('ca', { 'ca.crt': authority.certificate }),
    ]);
    await expectAdmitted(site, bearer(await key.sign()));
  });
});
