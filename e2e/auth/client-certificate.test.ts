import { Agent } from 'node:https';
import { expect, onTestFinished, test } from 'vitest';
import { startMutualTlsSite } from './testing/mutual-tls.ts';
import { authPolicy, expectAdmitted, expectRefused } from './testing/site.ts';
import { skipAhead } from './testing/tokens.ts';

const ID = 'spiffe://example.org/ns/shop/sa/web';
const using = (clientCertificate) =>
  authPolicy({
    authentication: [{ name: 'mesh', clientCertificate }],
    forward: {
      headers: [
        { name: 'X-Who', expression: 'identity.subject' },
        { name: 'X-CN', expression: 'identity.claims.commonName' },
      ],
    },
  });

test('the subject is the first name there is, or the one that is asked for', async () => {
  const { site, holding } = await startMutualTlsSite(using({}));
  const both = await holding(['web.example.org', ID]);
  const dnsOnly = await holding('web.example.org');
  expect((await expectAdmitted(site, {}, both)).headers).toMatchObject({ 'x-who': ID, 'x-cn': 'leaf' });
  expect((await expectAdmitted(site, {}, dnsOnly)).headers['x-who']).toBe('web.example.org');
  await site.write(using({ subjectFrom: 'CommonName' }));
  expect((await expectAdmitted(site, {}, both)).headers['x-who']).toBe('leaf');
  await site.write(using({ subjectFrom: 'URI' }));
  await expectRefused(site, 401, {}, dnsOnly);
});

test('a missing certificate, or one from another authority, is no identity', async () => {
  const { site, holding, trust } = await startMutualTlsSite(using({}));
  const other = await startMutualTlsSite([]);
  await expectRefused(site, 401, {}, trust);
  await expectRefused(site, 401, {}, { ...(await other.holding(ID)), ...trust });
  await expectAdmitted(site, {}, await holding(ID));
});

test('SPIFFE needs exactly one well-formed ID of a trusted domain', async () => {
  const { site, holding } = await startMutualTlsSite(using({ spiffeTrustDomains: ['example.org'] }));
  expect((await expectAdmitted(site, {}, await holding(ID))).headers['x-who']).toBe(ID);
  const wrong = [
    'spiffe://example.org.other.test/web',
    'spiffe://example.org@other.test/web',
    'spiffe://example.org',
    'spiffe://example.org/a/../b',
    'https://example.org/web',
    `x, URI:${ID}`,
    [ID, 'spiffe://example.org/second'],
  ];
  for (const names of wrong) await expectRefused(site, 401, {}, await holding(names));
});

test('a connection does not outlive its certificate', async () => {
  const { site, holding } = await startMutualTlsSite(using({}));
  const agent = new Agent({ keepAlive: true });
  onTestFinished(() => agent.destroy());
  const options = { ...(await holding(ID)), agent };
  await expectAdmitted(site, {}, options);
  skipAhead(2 * 86_400_000);
  expect((await expectRefused(site, 401, {}, options)).json.detail).toContain('expired');
});
