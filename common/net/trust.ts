import { getCACertificates, type SecureContextOptions } from 'node:tls';

/**
 * Options that make each certificate of `ca` a trust anchor, as in Go. OpenSSL otherwise wants a self-signed
 * one. With no `ca` the flag costs a copy of the system's store, so it is set only if that has additions.
 */
export function trusting(
  ca: SecureContextOptions['ca'],
): Pick<SecureContextOptions, 'ca' | 'allowPartialTrustChain'> {
  return { ca, allowPartialTrustChain: Boolean(ca || process.env.NODE_EXTRA_CA_CERTS) };
}

/** A call's own authorities stand alone. Without any, the Gateway's are added to the system's. */
export function authoritiesOf(
  own: string | undefined,
  extra: string | undefined,
): SecureContextOptions['ca'] {
  return own ?? (extra === undefined ? undefined : [...getCACertificates(), extra]);
}
