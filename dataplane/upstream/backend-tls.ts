import { X509Certificate } from 'node:crypto';
import { isIP } from 'node:net';
import {
  checkServerIdentity,
  type ConnectionOptions,
  createSecureContext,
  type PeerCertificate,
} from 'node:tls';
import type { BackendTls } from '../../common/config/resources.ts';
import type { KeyPair } from '../../common/config/settings.ts';
import { altNames } from '../transport/tls/alt-names.ts';

function checkAltNames(
  wanted: NonNullable<BackendTls['subjectAltNames']>,
  peer: PeerCertificate,
): Error | undefined {
  const certificate = new X509Certificate(peer.raw);
  const uris = altNames(certificate, 'URI');
  const found = wanted.some(({ type, value }) =>
    type === 'URI' ? uris.includes(value) : certificate.checkHost(value, { subject: 'never' }) !== undefined,
  );
  return found ? undefined : new Error("the backend's certificate has none of the policy's subjectAltNames");
}

export function backendTlsOptions(tls: BackendTls, identity: KeyPair | undefined): ConnectionOptions {
  const { hostname, subjectAltNames } = tls;
  return {
    servername: isIP(hostname) ? undefined : hostname,
    // Stated, so that NODE_TLS_REJECT_UNAUTHORIZED cannot turn the policy off.
    rejectUnauthorized: !tls.unverified,
    secureContext: createSecureContext({
      ca: tls.caCertificates,
      cert: identity?.certificate,
      key: identity?.key,
      allowPartialTrustChain: true,
    }),
    checkServerIdentity: (_, peer) =>
      subjectAltNames?.length ? checkAltNames(subjectAltNames, peer) : checkServerIdentity(hostname, peer),
  };
}
