import 'reflect-metadata';
import { KeyObject, randomBytes, type webcrypto } from 'node:crypto';
import { isIP } from 'node:net';
import * as x509 from '@peculiar/x509';

const ALGORITHMS = {
  ec: { name: 'ECDSA', namedCurve: 'P-256', hash: 'SHA-256' },
  rsa: {
    name: 'RSASSA-PKCS1-v1_5',
    modulusLength: 2048,
    publicExponent: new Uint8Array([1, 0, 1]),
    hash: 'SHA-256',
  },
};
const DAY_MS = 86_400_000;

interface LeafOptions {
  keyType?: keyof typeof ALGORITHMS;
  commonName?: string;
}

function validity() {
  const serialNumber = `01${randomBytes(8).toString('hex')}`;
  return { serialNumber, notBefore: new Date(Date.now() - DAY_MS), notAfter: new Date(Date.now() + DAY_MS) };
}

/** `certificate` is the authority's PEM. `issue` takes DNS names, addresses and URIs, and gives a PEM key pair. */
export async function createAuthority(
  name = 'Test CA',
  parent?: { subject: string; key: webcrypto.CryptoKey },
) {
  const keys = await crypto.subtle.generateKey(ALGORITHMS.ec, true, ['sign', 'verify']);
  const root = await x509.X509CertificateGenerator.create({
    ...validity(),
    subject: `CN=${name}`,
    issuer: parent?.subject ?? `CN=${name}`,
    publicKey: keys.publicKey,
    signingKey: parent?.key ?? keys.privateKey,
    signingAlgorithm: ALGORITHMS.ec,
    extensions: [new x509.BasicConstraintsExtension(true, undefined, true)],
  });

  async function issue(names: string | string[], { keyType = 'ec', commonName = 'leaf' }: LeafOptions = {}) {
    const leafKeys = await crypto.subtle.generateKey(ALGORITHMS[keyType], true, ['sign', 'verify']);
    const altNames = [names]
      .flat()
      .map((value) => ({ type: value.includes('://') ? 'url' : isIP(value) ? 'ip' : 'dns', value }) as const);
    const leaf = await x509.X509CertificateGenerator.create({
      ...validity(),
      subject: `CN=${commonName}`,
      issuer: root.subject,
      publicKey: leafKeys.publicKey,
      signingKey: keys.privateKey,
      signingAlgorithm: ALGORITHMS.ec,
      extensions: [new x509.SubjectAlternativeNameExtension(altNames)],
    });
    const key = KeyObject.from(leafKeys.privateKey).export({ type: 'pkcs8', format: 'pem' });
    return { certificate: leaf.toString('pem'), key };
  }

  return { certificate: root.toString('pem'), issue, subject: root.subject, key: keys.privateKey };
}

/** Two intermediate authorities under one root. */
export async function createIntermediates() {
  const root = await createAuthority('Root CA');
  return {
    trusted: await createAuthority('Issuing CA', root),
    sibling: await createAuthority('Sibling CA', root),
  };
}
