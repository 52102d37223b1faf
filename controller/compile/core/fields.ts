import { X509Certificate } from 'node:crypto';
import { isLocalOnly } from '../../../common/net/address.ts';
import type { RemoteConfig } from '../../../common/config/auth.ts';
import { normalisePath } from '../../../common/net/path.ts';
import { CERTIFICATE_BLOCK } from './certificates.ts';
import { invalid } from './problems.ts';
import type { CompilerOptions, KeyReference, References } from './contract.ts';
import { FRAMING_HEADERS } from './wire-text.ts';
import { durationMs, quantityBytes } from '../../../crds/fields/units.ts';
import {
  analyseExpression,
  ExpressionError,
  type ExpressionFacts,
  type ResultType,
} from '../../../common/cel/check.ts';
import type { ReplyVariable } from '../../../common/cel/variables.ts';

export interface Inputs {
  references: References;
  options: CompilerOptions;
}

const MIN_KEY_BYTES = 32;

/** These frame, route or trace a request, so a policy may neither write them nor take a credential from them. */
const RESERVED_HEADERS = new Set([
  ...FRAMING_HEADERS,
  'cookie',
  'host',
  'x-forwarded-for',
  'x-forwarded-host',
  'x-forwarded-proto',
  'x-request-id',
]);

/** In milliseconds. */
export function durationWithin(text: string, least: string, most: string, field: string): number {
  const ms = durationMs(text);
  if (ms >= durationMs(least) && ms <= durationMs(most)) return ms;
  throw invalid(field, `${text} is out of range; write a duration from ${least} to ${most}`);
}

/** In bytes. */
export function sizeUpTo(quantity: string | number, most: string, field: string): number {
  const bytes = quantityBytes(quantity);
  if (bytes >= 1 && bytes <= quantityBytes(most)) return bytes;
  throw invalid(field, `${quantity} is out of range; write a size from 1 to ${most}`);
}

/** In milliseconds since the epoch. */
export function calendarTime(text: string, field: string): number {
  const time = Date.parse(text);
  // Date.parse rolls a day such as 30 February over into the next month.
  const day = text.slice(0, 10);
  if (!Number.isNaN(time) && new Date(day).toISOString().startsWith(day)) return time;
  throw invalid(field, `${text} is not in the calendar; write a real date and time`);
}

/** Type-checks the CEL expression at `field`. `reply` names those of `response` and `error` that exist there. */
export function checkExpression(
  source: string,
  resultType: ResultType,
  field: string,
  reply: readonly ReplyVariable[] = [],
): ExpressionFacts {
  try {
    return analyseExpression(source, resultType, undefined, reply);
  } catch (error) {
    if (!(error instanceof ExpressionError)) throw error;
    throw invalid(field, `The CEL expression is not valid: ${error.message}`);
  }
}

export function isWritableHeader(name: string): boolean {
  return (
    /^[\w!#$%&'*+.^`|~-]{1,256}$/.test(name) && !RESERVED_HEADERS.has(name.toLowerCase().replaceAll('_', '-'))
  );
}

export function ownHeader(name: string, field: string): string {
  if (!isWritableHeader(name)) {
    throw invalid(field, `the gateway manages ${name} itself; choose another header`);
  }
  return name.toLowerCase();
}

export function servedPath(path: string, field: string): string {
  if (normalisePath(path) !== path) throw invalid(field, 'write the path with no "//", "." or ".." segment');
  return path;
}

export function checkedUri(uri: string, field: string): string {
  const url = URL.parse(uri);
  if (url === null || !/^https?:$/.test(url.protocol))
    throw invalid(field, 'write an http:// or https:// URL');
  if (url.username !== '' || url.password !== '') throw invalid(field, 'remove the credentials from the URL');
  return uri;
}

/** A URL that the gateway itself calls. */
export function serviceUri(uri: string, field: string, { options }: Inputs): string {
  if (options.inCluster && isLocalOnly(new URL(checkedUri(uri, field)).hostname)) {
    throw invalid(field, 'a loopback or link-local address is not allowed in a cluster; name a Service');
  }
  return checkedUri(uri, field);
}

function isCertificate(pem: string): boolean {
  try {
    return new X509Certificate(pem).raw.length > 0;
  } catch {
    return false;
  }
}

export function compileRemote(
  spec: { timeout?: string; caCertificateRef?: KeyReference },
  field: string,
  { references }: Inputs,
): RemoteConfig {
  const timeoutMs = durationWithin(spec.timeout ?? '5s', '10ms', '30s', `${field}.timeout`);
  if (spec.caCertificateRef === undefined) return { timeoutMs };
  const caField = `${field}.caCertificateRef`;
  const certificates = references.configMapValue(spec.caCertificateRef, caField).match(CERTIFICATE_BLOCK);
  if (!certificates?.every(isCertificate)) throw invalid(caField, 'put PEM certificates under this key');
  return { timeoutMs, caCertificates: certificates.join('\n') };
}

/** Drops the final line break that `echo` and editors add. */
export function secretText(reference: KeyReference, field: string, references: References): string {
  const text = references
    .secretValue(reference, field)
    .toString()
    .replace(/\r?\n$/, '');
  if (text === '') throw invalid(field, `key ${reference.key} of Secret ${reference.name} is empty`);
  return text;
}

/** A secret that travels in a header. */
export function secretToken(reference: KeyReference, field: string, references: References): string {
  const token = secretText(reference, field, references).trim();
  if (!/^[ -~]+$/.test(token)) throw invalid(field, 'put one line of printable ASCII under this key');
  return token;
}

/** In base64. */
export function secretKey(reference: KeyReference, field: string, references: References): string {
  const bytes = references.secretValue(reference, field);
  if (bytes.length < MIN_KEY_BYTES) {
    throw invalid(
      field,
      `the key needs at least ${MIN_KEY_BYTES} bytes; make one with "openssl rand -hex 32"`,
    );
  }
  return bytes.toString('base64');
}
