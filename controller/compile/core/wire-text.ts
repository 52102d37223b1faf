/** Checks on the text that a route puts into a request or a reply. None quotes a header's value. */
import { quote, unsupported } from './problems.ts';

const TOKEN = /^[\w!#$%&'*+\-.^`|~]+$/;
const HEADER_VALUE = /^[\t -~]*$/;
const HOST = /^(?:[\w-]+(?:\.[\w-]+)*\.?|\[[\da-f:.]+\])$/i;
const PATH = /^\/(?:[\w\-.~!$&'()*+,;=:@/]|%[\da-f]{2})*$/i;

/** These delimit messages or govern one connection, so only the proxy may write them. */
export const FRAMING_HEADERS: ReadonlySet<string> = new Set([
  'connection',
  'content-length',
  'expect',
  'http2-settings',
  'keep-alive',
  'proxy-connection',
  'te',
  'trailer',
  'transfer-encoding',
  'upgrade',
]);

export function token(text: string, field: string): string {
  if (TOKEN.test(text)) return text;
  throw unsupported(field, `${quote(text)} is not a valid name; use letters, digits and "-"`);
}

/** The name of a header that a route may write, in lower case. */
export function editableHeader(name: string, field: string): string {
  const lower = token(name, field).toLowerCase();
  if (!FRAMING_HEADERS.has(lower)) return lower;
  throw unsupported(
    field,
    `${name} frames the message, and only the gateway may write it; remove this entry`,
  );
}

export function headerValue(value: string, field: string): string {
  if (HEADER_VALUE.test(value)) return value.trim();
  throw unsupported(field, 'use only printable ASCII, spaces and tabs, with no line break');
}

export function host(text: string, field: string): string {
  if (HOST.test(text)) return text;
  throw unsupported(field, 'write a hostname, such as shop.example.com');
}

export function hostAndPort(text: string, field: string): string {
  host(text.replace(/:\d{1,5}$/, ''), field);
  return text;
}

export function path(text: string, field: string): string {
  if (PATH.test(text)) return text;
  throw unsupported(
    field,
    `${quote(text)} is not a path; start it with "/" and percent-encode spaces, "?", "#" and the like`,
  );
}

/** A query, a fragment or both. */
export function urlSuffix(text: string, field: string): string {
  if (PATH.test(`/${text.replace('#', '').replaceAll('?', '')}`)) return text;
  throw unsupported(field, `${quote(text)} is not a query or a fragment; percent-encode spaces and the like`);
}
