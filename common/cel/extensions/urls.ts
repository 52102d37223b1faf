// Kubernetes reads a URL as Go does, and changes nothing in it. The WHATWG parser would drop a default port,
// resolve dot segments and take a backslash for a slash.
import { isIPv6 } from 'node:net';
import { spend, spendCharacters } from '../budget.ts';
import { fail } from '../standard/library.ts';
import { newMap } from '../standard/maps.ts';
import { type Extension, mismatch, text } from './operands.ts';
import { Url, type UrlParts } from './types.ts';

const CONTROL = /[^ -~\u0080-\uffff]/;
const BAD_ESCAPE = /%(?![\da-f]{2})/i;
const PARTS = /^(?:([a-z][a-z\d+.-]*):)?([^?]*)(?:\?([^]*))?$/i;
const NOT_IN_USER = /[^\w.:~!$&'()*+,;=%@-]/;
const HOST = /^(?:\[([^\]]*)\]|([^:[]*))(?::(\d*))?$/;
const NOT_IN_NAME = /[^\w.~!$&'()*+,;=\]<>"%\u0080-\uffff-]|%(?!25|[89a-f][\da-f])/i;
const NOT_IN_PATH = /[^\w.~!$&'()*+,;=:@[\]%/-]/;
const TO_ESCAPE = /[^\w.~$&+,/:;=@-]/g;

/** As bytes, since an escape need not be UTF-8. */
function unescaped(escaped: string): Buffer {
  const bytes = Buffer.from(escaped).toString('latin1');
  return Buffer.from(
    bytes.replace(/%(..)/g, (_, hex: string) => String.fromCharCode(Number.parseInt(hex, 16))),
    'latin1',
  );
}

function hostOf(authority: string): Pick<UrlParts, 'host' | 'hostname' | 'port'> | undefined {
  const at = authority.lastIndexOf('@');
  const user = authority.slice(0, Math.max(at, 0));
  const [host, literal, name = '', port = ''] = HOST.exec(authority.slice(at + 1)) ?? [];
  if (host === undefined || NOT_IN_USER.test(user) || BAD_ESCAPE.test(user)) return undefined;
  const isSound =
    literal === undefined ? !NOT_IN_NAME.test(name) : isIPv6(literal) && !/%(?!25.)/.test(literal);
  if (!isSound) return undefined;
  return { host: unescaped(host).toString(), hostname: unescaped(literal ?? name).toString(), port };
}

/** In a request's target, unlike a reference, `//` with no scheme begins a path. */
function split(url: string, as: 'target' | 'reference'): UrlParts | undefined {
  const [, written = '', rest = '', query = ''] = PARTS.exec(url)!;
  const parts = { scheme: written.toLowerCase(), host: '', hostname: '', port: '', path: '', query };
  if (url === '*') return { ...parts, path: url };
  if (!rest.startsWith('/')) return written === '' ? undefined : parts;
  const hasAuthority = rest.startsWith('//') && (written !== '' || (as === 'reference' && rest[2] !== '/'));
  const authority = hasAuthority ? rest.slice(2).split('/', 1)[0]! : '';
  const path = hasAuthority ? rest.slice(2 + authority.length) : rest;
  const host = hostOf(authority);
  return host === undefined || BAD_ESCAPE.test(path) ? undefined : { ...parts, ...host, path };
}

function isUrl(url: string): boolean {
  return !CONTROL.test(url) && split(url, 'target') !== undefined;
}

function parse(url: string): Url {
  const [reference = ''] = url.split('#', 1);
  const parts = isUrl(url) && !BAD_ESCAPE.test(url.slice(reference.length)) && split(reference, 'reference');
  return parts
    ? new Url(parts.scheme + url.slice(parts.scheme.length), parts)
    : fail('The text is not a URL');
}

function escapedPath(path: string): string {
  if (path === '*' || !NOT_IN_PATH.test(path)) return path;
  spend(path.length >> 2);
  return unescaped(path)
    .toString('latin1')
    .replace(TO_ESCAPE, (byte) => `%${byte.charCodeAt(0).toString(16).toUpperCase().padStart(2, '0')}`);
}

/** A pair with a semicolon or a bad escape is left out. */
function parameters(query: string): Map<unknown, unknown> {
  const decode = (part: string): string => unescaped(part.replaceAll('+', ' ')).toString();
  const found = new Map<string, string[]>();
  for (const pair of query.split('&')) {
    spend(1);
    if (pair === '' || pair.includes(';') || BAD_ESCAPE.test(pair)) continue;
    const [written = ''] = pair.split('=', 1);
    const name = decode(written);
    if (!found.has(name)) found.set(name, []);
    found.get(name)!.push(decode(pair.slice(written.length + 1)));
  }
  return newMap([...found]);
}

function part(name: keyof UrlParts, read: (value: string) => unknown = String): Extension {
  return (url) => {
    const value = url instanceof Url ? url.parts[name] : mismatch();
    spendCharacters(value.length);
    return read(value);
  };
}

export const URL_EXTENSIONS: Record<string, Extension> = {
  url: (value) => parse(text(value)),
  isURL: (value) => isUrl(text(value)),
  getScheme: part('scheme'),
  getHost: part('host'),
  getHostname: part('hostname'),
  getPort: part('port'),
  getEscapedPath: part('path', escapedPath),
  getQuery: part('query', parameters),
};
