import type { Exchange } from '../../http/exchange.ts';
import { firstHeader, type Headers, removeHeader } from '../../http/headers.ts';

export const COMPACT_JWS = /^[\w-]+\.[\w-]+\.[\w-]+$/;
const SPACE = 0x20;
const LOWER_CASE_BIT = 0x20;

/** `scheme` is given in lower case. */
function hasScheme(value: string | undefined, scheme: string): boolean {
  if (value === undefined) return false;
  for (let i = 0; i < scheme.length; i++) {
    if ((value.charCodeAt(i) | LOWER_CASE_BIT) !== scheme.charCodeAt(i)) return false;
  }
  // Backends that split on any white space would read a token after a tab.
  return value.length === scheme.length || value.charCodeAt(scheme.length) <= SPACE;
}

function afterScheme(value: string | undefined, scheme: string): string | undefined {
  return hasScheme(value, scheme) ? value!.slice(scheme.length + 1).trimStart() : undefined;
}

/** Where a credential travels. */
export interface Carrier {
  header?: string;
  read(headers: Headers): string | undefined;
  remove(headers: Headers): void;
}

export function authorizationCarrier(scheme: 'bearer' | 'basic'): Carrier {
  return {
    header: 'authorization',
    read: (headers) => afterScheme(firstHeader(headers, 'authorization'), scheme),
    remove(headers) {
      if (hasScheme(firstHeader(headers, 'authorization'), scheme)) removeHeader(headers, 'authorization');
    },
  };
}

/** Authorization needs the Bearer scheme. Any other header may have it. */
export function headerCarrier(header: string): Carrier {
  if (header === 'authorization') return authorizationCarrier('bearer');
  return {
    header,
    read(headers) {
      const value = firstHeader(headers, header);
      return afterScheme(value, 'bearer') ?? value;
    },
    remove: (headers) => removeHeader(headers, header),
  };
}

/**
 * RFC 6749 has both parts form-encoded. Google decodes neither, so "-", "." and "_", which mean the same
 * either way, stay as they are.
 */
export function clientAuthorization(id: string, secret: string): string {
  return `Basic ${btoa(`${encodeURIComponent(id)}:${encodeURIComponent(secret)}`)}`;
}

export function isRepeated(headers: Headers, name: string): boolean {
  let seen = false;
  for (let i = 0; i < headers.length; i += 2) {
    if (headers[i] !== name) continue;
    if (seen) return true;
    seen = true;
  }
  return false;
}

/** A browser that is loading a page, and so can follow a redirect to a login form. */
export function isNavigation({ method, headers }: Exchange): boolean {
  if (method !== 'GET' && method !== 'HEAD') return false;
  const mode = firstHeader(headers, 'sec-fetch-mode');
  if (mode !== undefined) return mode === 'navigate';
  // Browsers send no Sec-Fetch headers over plain HTTP.
  return (
    firstHeader(headers, 'x-requested-with')?.toLowerCase() !== 'xmlhttprequest' &&
    (firstHeader(headers, 'accept')?.includes('text/html') ?? false)
  );
}

export function originOf({ scheme, authority }: Exchange): string {
  return `${scheme}://${authority}`;
}
