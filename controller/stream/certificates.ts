// The X.509 library needs this to be loaded before it.
import 'reflect-metadata';
import * as x509 from '@peculiar/x509';
import { createPrivateKey, KeyObject, randomUUID } from 'node:crypto';
import type { KeyPair } from '../../common/config/settings.ts';
import { STREAM_SERVER_NAME } from '../../common/config/stream.ts';

const ALGORITHM = { name: 'ECDSA', namedCurve: 'P-256', hash: 'SHA-256' };

/** Certificates start this long ago, for nodes whose clocks run behind. */
const BACKDATE_MS = 3_600_000;

export interface Certificate extends KeyPair {
  /** Milliseconds since the epoch. */
  issued: number;
  expires: number;
}

export function readCertificate(pair: KeyPair): Certificate {
  const { notBefore, notAfter } = new x509.X509Certificate(pair.certificate);
  return { ...pair, issued: notBefore.getTime() + BACKDATE_MS, expires: notAfter.getTime() };
}

export async function createCa(now: number, lifetimeMs: number): Promise<Certificate> {
  const keys = await crypto.subtle.generateKey(ALGORITHM, true, ['sign', 'verify']);
  const certificate = await x509.X509CertificateGenerator.createSelfSigned({
    // Its own name, or a verifier that holds two CAs might try only the wrong one.
    name: `CN=Sluice config stream ${randomUUID()}`,
    notBefore: new Date(now - BACKDATE_MS),
    notAfter: new Date(now + lifetimeMs),
    keys,
    signingAlgorithm: ALGORITHM,
    extensions: [
      new x509.BasicConstraintsExtension(true, 0, true),
      new x509.KeyUsagesExtension(x509.KeyUsageFlags.keyCertSign, true),
    ],
  });
  return toPem(certificate, keys.privateKey);
}

export async function issueServerCertificate(
  ca: Certificate,
  now: number,
  lifetimeMs: number,
  otherNames: readonly string[] = [],
): Promise<Certificate> {
  const keys = await crypto.subtle.generateKey(ALGORITHM, true, ['sign', 'verify']);
  const certificate = await x509.X509CertificateGenerator.create({
    subject: `CN=${STREAM_SERVER_NAME}`,
    issuer: new x509.X509Certificate(ca.certificate).subjectName,
    notBefore: new Date(now - BACKDATE_MS),
    notAfter: new Date(now + lifetimeMs),
    publicKey: keys.publicKey,
    signingKey: createPrivateKey(ca.key).toCryptoKey(ALGORITHM, false, ['sign']),
    signingAlgorithm: ALGORITHM,
    extensions: [
      new x509.KeyUsagesExtension(x509.KeyUsageFlags.digitalSignature, true),
      new x509.ExtendedKeyUsageExtension([x509.ExtendedKeyUsage.serverAuth]),
      new x509.SubjectAlternativeNameExtension(
        [STREAM_SERVER_NAME, ...otherNames].map((value) => ({ type: 'dns', value })),
      ),
    ],
  });
  return toPem(certificate, keys.privateKey);
}

function toPem(certificate: x509.X509Certificate, key: Parameters<typeof KeyObject.from>[0]): Certificate {
  return readCertificate({
    certificate: `${certificate.toString('pem').trim()}\n`,
    key: KeyObject.from(key).export({ type: 'pkcs8', format: 'pem' }).toString(),
  });
}
