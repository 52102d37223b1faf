import { hash } from 'node:crypto';
import { expect, test } from 'vitest';
import { Capabilities } from '../../common/config/capabilities.ts';
import { startBackend } from '../../dataplane/testing/index.ts';
import { authPolicy, consumer, expectAdmitted, expectRefused, ORDERS, startSite } from './testing/site.ts';

const acme = consumer('acme', { apiKeys: ['hush', 'hush2'].map((key) => ({ sha256: hash('sha256', key) })) });
const keyed = (rest = {}) =>
  authPolicy({
    authentication: [{ name: 'partners', apiKey: { ...ORDERS, query: 'api_key' } }],
    audit: 'All',
    ...rest,
  });
const at = (query: string) => ({ path: `/orders${query}` });

test('a key in the query admits its holder, and reaches neither the backend nor a log', async () => {
  const site = await startSite([keyed(), acme]);
  for (const [sent, forwarded] of [
    ['?api_key=hush', ''],
    ['?a=%7e+1&api%5Fkey=hus%68&&b', '?a=%7e+1&&b'],
  ]) {
    expect((await expectAdmitted(site, {}, at(sent))).url).toBe(`/orders${forwarded}`);
  }
  await expectRefused(site, 401, { 'x-api-key': 'hush' });
  const refusal = await expectRefused(site, 401, {}, at('?api_key=hush3'));
  expect(refusal.headers['www-authenticate']).toMatch(/^ApiKey realm=/);
  await expectRefused(site, 400, {}, at('?api_key=hush&api_key=other'));
  expect(JSON.stringify(site.logs)).toContain('/orders');
  expect(JSON.stringify(site.logs) + (await site.metrics())).not.toContain('hush');
});

test('credentials: Keep forwards it', async () => {
  const site = await startSite([keyed({ forward: { credentials: 'Keep' } }), acme]);
  expect((await expectAdmitted(site, {}, at('?api_key=hush'))).url).toBe('/orders?api_key=hush');
});

test('authorizers are not told of it', async () => {
  const told = [];
  const authorizer = await startBackend(async (request, response) => {
    told.push(JSON.stringify(request.headers) + (await request.toArray()).join(''));
    response.end('{"result": true}');
  });
  const uri = `http://127.0.0.1:${authorizer.port}/`;
  const authorization = [
    { name: 'opa', opa: { uri } },
    { name: 'external', external: { uri } },
  ];
  const site = await startSite([keyed({ authorization }), acme]);
  await expectAdmitted(site, {}, at('?api_key=hush&other=seen'));
  expect(told).toEqual([expect.stringContaining('seen'), expect.stringContaining('seen')]);
  expect(told.join()).not.toContain('hush');
});

test('an older proxy, which would take its holder for anonymous, closes the policy', () => {
  const config = { authentication: [{ type: 'apiKey', query: 'api_key' }, { type: 'anonymous' }] };
  const restricted = new Capabilities([]).restrict({ type: 'policy', id: 'p', kind: 'AuthPolicy', config });
  expect(restricted).toMatchObject([{ kind: 'Broken' }]);
});
