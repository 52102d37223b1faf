import { once } from 'node:events';
import { request } from 'node:http';
import { connect } from 'node:http2';
import { expect, onTestFinished, test } from 'vitest';
import { startRedis } from '../../dataplane/redis/testing/index.ts';
import { policy } from '../testing/manifests.ts';
import { HMAC_KEY, signed } from './testing/signing.ts';
import {
  authPolicy,
  consumer,
  expectAdmitted,
  expectRefused,
  ON_GATEWAY,
  ORDERS,
  secret,
  startSite,
} from './testing/site.ts';
import { skipAhead } from './testing/tokens.ts';

const NEXT_KEY = 'n'.repeat(32);
const POST = { method: 'POST', body: '{"amount":5}' };

function manifests(fields = {}, keys = ['current', 'next']) {
  const authentication = [{ name: 'signed', hmac: { ...ORDERS, nonceStore: 'Memory', ...fields } }];
  return [
    authPolicy({ authentication }),
    consumer('acme', { hmacKeys: keys.map((key) => ({ secretRef: { name: 'acme', key } })) }),
    secret('acme', { current: HMAC_KEY, next: NEXT_KEY }),
  ];
}

test("a third party's signatures pass, and the body arrives whole without them", async () => {
  const site = await startSite(manifests());
  const seen = await expectAdmitted(site, ...(await signed(site.url, POST)));
  expect([seen.body, seen.headers.signature, seen.headers['signature-input']]).toEqual([
    POST.body,
    undefined,
    undefined,
  ]);
  const variants = [
    {},
    { key: NEXT_KEY },
    { ...POST, digest: 'sha-512' },
    { ...POST, headers: { 'transfer-encoding': 'chunked' } },
    {
      ...POST,
      headers: { 'content-length': '12' },
      fields: ['@method', '@target-uri', 'content-digest', 'content-length', 'host'],
    },
    {
      path: '/a%2Fb//c?x=1+2&y',
      fields: ['@method', '@scheme', '@authority', '@path', '@query', '@query-param;name="x"'],
    },
    { path: '/orders?x=1', fields: ['@method', '@authority', '@request-target'] },
  ];
  for (const options of variants) await expectAdmitted(site, ...(await signed(site.url, options)));
});

test('a change to any part of a signed request is refused, and spends no nonce', async () => {
  const site = await startSite(manifests());
  const [headers, options] = await signed(site.url, { ...POST, path: '/orders?id=1' });
  for (const change of [
    { method: 'PUT' },
    { path: '/other?id=1' },
    { path: '/orders?id=2' },
    { body: '{"amount":9}' },
    { body: undefined },
  ]) {
    await expectRefused(site, 401, headers, { ...options, ...change });
  }
  await expectRefused(site, 401, { ...headers, host: 'other.example.com' }, options);
  await expectRefused(site, 401, { ...headers, Signature: 'sig=:::' }, options);
  await expectAdmitted(site, headers, options);
});

test('a signature that is weak, stale or by another key is refused', async () => {
  const site = await startSite(manifests());
  const at = (seconds) => new Date(Date.now() + seconds * 1000);
  const variants = [
    { key: 'x'.repeat(32) },
    { keyId: 'nobody' },
    { fields: ['@target-uri'] },
    { fields: ['@method', '@path'] },
    { fields: ['@method', '@authority', '@path'], path: '/orders?unsigned' },
    { ...POST, fields: ['@method', '@target-uri'] },
    { ...POST, digest: 'md5' },
    { params: ['keyid', 'created'] },
    { params: ['keyid', 'nonce'] },
    { values: { created: at(-400) } },
    { values: { created: at(400) } },
    { values: { alg: 'ed25519' } },
    { params: ['keyid', 'created', 'nonce', 'expires'], values: { expires: at(-2) } },
  ];
  for (const options of variants) {
    const reply = await expectRefused(site, 401, ...(await signed(site.url, options)));
    expect(reply.headers['www-authenticate']).toBe('Signature realm="orders"');
  }
});

test('requiredHeaders, maxBodySize and the removal of a key are enforced', async () => {
  const site = await startSite(manifests({ requiredHeaders: ['X-Tenant'] }));
  const headers = { 'x-tenant': 'a' };
  expect((await expectRefused(site, 401, ...(await signed(site.url, { headers })))).json.detail).toContain(
    'x-tenant',
  );
  await expectAdmitted(
    site,
    ...(await signed(site.url, { headers, fields: ['@method', '@target-uri', 'x-tenant'] })),
  );
  await site.write(manifests({ maxBodySize: 4 }, ['next']));
  await expectRefused(site, 413, ...(await signed(site.url, { ...POST, key: NEXT_KEY })));
  await expectRefused(site, 401, ...(await signed(site.url)));
});

test('a nonce is spent once, across an edit and however many policies check it', async () => {
  const site = await startSite(manifests());
  const first = await signed(site.url, POST);
  await expectAdmitted(site, ...first);
  await site.write([
    manifests({ maxBodySize: '2Mi' }),
    authPolicy({ ...manifests()[0].spec, ...ON_GATEWAY }, 'platform'),
  ]);
  expect((await expectRefused(site, 401, ...first)).json.code).toBe('replayed_signature');
  await expectAdmitted(site, ...(await signed(site.url, POST)));
});

test('a replay cannot hold back its body until the nonce is forgotten', async () => {
  const site = await startSite(manifests());
  const [headers, options] = await signed(site.url, POST);
  await expectAdmitted(site, headers, options);
  const replay = request(`${site.url}/orders`, {
    method: 'POST',
    agent: false,
    headers: { ...headers, expect: '100-continue' },
  });
  await once(replay, 'continue');
  skipAhead(900_000);
  const [reply] = await once(replay.end(POST.body), 'response');
  expect(reply.resume().statusCode).toBe(401);
  expect(site.upstream.requests).toHaveLength(1);
});

test('Redis stops a replay on another gateway, and its failure refuses', async () => {
  const redis = await startRedis();
  onTestFinished(redis.stop);
  const shared = manifests({ nonceStore: undefined });
  const sites = [await startSite(shared, { redis }), await startSite(shared, { redis })];
  const fresh = () => signed('http://api.example.com');
  for (const site of sites)
    await expect.poll(async () => (await site.ask(...(await fresh()))).status).toBe(200);

  const copy = await fresh();
  const replies = await Promise.all([...sites, ...sites, ...sites].map((site) => site.ask(...copy)));
  expect(replies.map(({ status }) => status).toSorted()).toEqual([200, 401, 401, 401, 401, 401]);
  expect(sites.flatMap(({ upstream }) => upstream.requests)).toHaveLength(3);
  for (const key of await redis.client.keys('*'))
    expect(await redis.client.pttl(key)).toBeGreaterThan(290_000);

  await redis.kill();
  expect((await expectRefused(sites[0], 503, ...(await fresh()))).json.code).toBe('nonce_store_unavailable');
});

test('from files with no Redis, the one process keeps the nonces', async () => {
  const platform = {
    ...ON_GATEWAY,
    authentication: [{ name: 'signed', hmac: { ...ORDERS, nonceStore: 'Memory' } }],
  };
  const site = await startSite([manifests({ nonceStore: undefined }), authPolicy(platform, 'platform')]);
  const request = await signed(site.url);
  await expectAdmitted(site, ...request);
  await expectRefused(site, 401, ...request);
});

test('a policy that asks for a Redis that is not there refuses, and the log says what to do', async () => {
  const site = await startSite(manifests({ nonceStore: 'Redis' }));
  await expectRefused(site, 503, ...(await signed(site.url)));
  expect(JSON.stringify(site.logs)).toContain('set nonceStore: Memory');
});

test('a streamed body that was read for its signature is still held to maxBodySize', async () => {
  const site = await startSite([...manifests(), policy('ValidationPolicy', 'orders', { maxBodySize: 10 })]);
  const session = connect(site.url);
  onTestFinished(() => session.destroy());
  const [headers] = await signed(site.url, { ...POST, path: '/orders' });
  const call = { ...headers, ':method': 'POST', ':path': '/orders', 'content-type': 'application/grpc' };
  const [head] = await once(session.request(call).end(POST.body), 'response');
  expect([head['grpc-status'], site.upstream.requests]).toEqual(['8', []]);
});
