import type { X509Certificate } from 'node:crypto';

// Node writes a name that holds a comma or a quote as a JSON string, so the list splits safely.
const ENTRY = /([^:,]+):("(?:[^"\\]|\\.)*"|[^,]*)(?:, |$)/gy;

/** The certificate's subject alternative names of one type. */
export function altNames(certificate: X509Certificate, type: 'DNS' | 'URI' | 'email'): string[] {
  return [...(certificate.subjectAltName ?? '').matchAll(ENTRY)]
    .filter((entry) => entry[1] === type)
    .map(([, , name = '']) => (name.startsWith('"') ? (JSON.parse(name) as string) : name));
}
