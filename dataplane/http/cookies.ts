import { type Headers, joinedHeader, removeHeader } from './headers.ts';

interface Cookie {
  name: string;
  /** Neither unquoted nor decoded. Absent if the pair has no `=`. */
  value: string | undefined;
  /** As it was sent. */
  pair: string;
}

/** A request's cookies, in the order sent. */
export function parseCookies(headers: Headers): Cookie[] {
  return (joinedHeader(headers, 'cookie')?.split(';') ?? []).map((pair) => {
    const equals = pair.indexOf('=');
    if (equals < 0) return { name: pair.trim(), value: undefined, pair };
    return { name: pair.slice(0, equals).trim(), value: pair.slice(equals + 1).trim(), pair };
  });
}

export function cookieValues(headers: Headers, wanted: string): string[] {
  return parseCookies(headers).flatMap(({ name, value }) => (name === wanted ? (value ?? []) : []));
}

export function removeCookies(headers: Headers, unwanted: (name: string) => boolean): void {
  const cookies = parseCookies(headers);
  const kept = cookies.filter(({ name }) => !unwanted(name)).map(({ pair }) => pair);
  if (kept.length === cookies.length) return;
  removeHeader(headers, 'cookie');
  if (kept.length > 0) headers.push('cookie', kept.join(';').trim());
}
