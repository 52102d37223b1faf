import { X509Certificate } from 'node:crypto';
import { expect, test } from 'vitest';
import { readCas, writeCas } from './ca-secret.ts';
import { type Certificate, issueServerCertificate, readCertificate } from './certificates.ts';
import { chooseSigner, renewCas } from './stream-trust.ts';

const DAY = 86_400_000;
const LIFETIME = 360 * DAY;
const START = Date.UTC(2030, 0);

test('over the years, a proxy whose bundle is 50 days old still trusts the signer', async () => {
  const history: Certificate[][] = [[]];
  const signers = new Set<Certificate>();
  for (let day = 0; day < 1_500; day += 10) {
    const now = START + day * DAY;
    const cas = await renewCas(history.at(-1)!, now, LIFETIME);
    history.push(cas);
    const signer = chooseSigner(cas, now)!;
    signers.add(signer);
    expect(history.at(-6)?.length ? history.at(-6) : cas).toContain(signer);
    expect(signer.expires - now).toBeGreaterThan(50 * DAY);
    expect(cas.length).toBeLessThanOrEqual(2);
  }
  expect(signers.size).toBe(6);
});

test('after a long absence, an expired authority is replaced at once', async () => {
  const expired = await renewCas([], START, LIFETIME);
  const now = START + LIFETIME + DAY;
  const renewed = await renewCas(expired, now, LIFETIME);
  expect(renewed).toHaveLength(1);
  expect(chooseSigner(renewed, now)?.expires).toBe(now + LIFETIME);
});

test('authorities still sign after a trip through the Secret', async () => {
  const first = await renewCas([], START, LIFETIME);
  const both = await renewCas(first, START + 300 * DAY, LIFETIME);
  const stored = readCas(writeCas({ name: 'ca' }, both)).map(readCertificate);
  expect(stored).toEqual(both);
  const server = new X509Certificate((await issueServerCertificate(stored[1], START, DAY)).certificate);
  expect(both.map(({ certificate }) => server.verify(new X509Certificate(certificate).publicKey))).toEqual([
    false,
    true,
  ]);
  expect(server.ca).toBe(false);
});
