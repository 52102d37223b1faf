import type { X509Certificate } from 'node:crypto';
import type { ClientCertificateConfig } from '../../../../common/config/auth.ts';
import type { Identity } from '../../../http/exchange.ts';
import { altNames } from '../../../transport/tls/alt-names.ts';
import type { Method, AuthContext } from '../contract.ts';
import { invalidCredentials } from '../refusals.ts';
import type { Problem } from '../../../http/problems.ts';

const SPIFFE_ID = /^spiffe:\/\/([-a-z0-9._]+)(?:\/(?!\.\.?(?:\/|$))[-\w.]+)+$/;
const NO_SUBJECT = invalidCredentials(
  'The client certificate does not have the name that identifies a caller.',
);
const UNTRUSTED = invalidCredentials('The client certificate has no SPIFFE ID of a trusted domain.');
const EXPIRED = invalidCredentials('The client certificate has expired.');

function identify(
  certificate: X509Certificate,
  config: ClientCertificateConfig,
  method: string,
): Identity | Problem {
  const uris = altNames(certificate, 'URI');
  const dnsNames = altNames(certificate, 'DNS');
  // A name that the subject repeats comes as a list, and is then no single name.
  const named: unknown = certificate.toLegacyObject().subject?.CN;
  const commonName = typeof named === 'string' ? named : undefined;
  // An SVID has exactly one URI, and only a leaf names a workload.
  const trustDomain = uris.length === 1 && !certificate.ca ? SPIFFE_ID.exec(uris[0]!)?.[1] : undefined;
  if (config.trustDomains && !config.trustDomains.some((domain) => domain === trustDomain)) return UNTRUSTED;

  const names = { URI: uris[0], DNS: dnsNames[0], CommonName: commonName };
  const subject = config.subjectFrom.map((source) => names[source]).find(Boolean);
  if (subject === undefined) return NO_SUBJECT;
  const claims = {
    uris,
    dnsNames,
    emails: altNames(certificate, 'email'),
    serialNumber: certificate.serialNumber.toLowerCase(),
    sha256: certificate.fingerprint256.replaceAll(':', '').toLowerCase(),
    ...(commonName !== undefined && { commonName }),
    ...(trustDomain !== undefined && { trustDomain }),
  };
  return { subject, scopes: [], claims, tier: '', method };
}

export function createCertificateMethod(config: ClientCertificateConfig, { name }: AuthContext): Method {
  const examined = new WeakMap<X509Certificate, { outcome: Identity | Problem; expiresAt: number }>();
  return {
    scheme: 'ClientCertificate',
    authenticate({ exchange }) {
      const certificate = exchange.connection.tls?.clientCertificate;
      if (certificate === undefined) return undefined;
      let known = examined.get(certificate);
      if (known === undefined) {
        known = {
          outcome: identify(certificate, config, name),
          expiresAt: certificate.validToDate.getTime(),
        };
        examined.set(certificate, known);
      }
      // A connection can outlive the certificate that opened it.
      return Date.now() <= known.expiresAt ? known.outcome : EXPIRED;
    },
    removeCredentials() {},
  };
}
