import { firstHeader, type Headers, joinedHeader } from '../../http/headers.ts';

/** `Cache-Control`, by name in lower case. A directive with no argument has the empty one. */
export type Directives = ReadonlyMap<string, string>;

const NONE: Directives = new Map();
const NO_CACHE: Directives = new Map([['no-cache', '']]);
const DIRECTIVE = /([^\s,;="]+)(?:=(?:"([^"]*)"|([^\s,;"]*)))?/g;
const MAX_SECONDS = 2 ** 31;

/** Of a repeated directive the first counts. */
export function directivesOf(headers: Headers): Directives {
  const text = joinedHeader(headers, 'cache-control');
  if (text === undefined) return NONE;
  const directives = new Map<string, string>();
  for (const [, name, quoted, token] of text.toLowerCase().matchAll(DIRECTIVE)) {
    if (!directives.has(name!)) directives.set(name!, quoted ?? token ?? '');
  }
  return directives;
}

const ITEM = /"(?:[ !#-[\]-~]|\\["\\])*"|[\w!#$%&'*+.^`|~:/?=@-]+/.source;
const KEY = /[a-z*][a-z\d_.*-]*/.source;
/** One member of a Dictionary (RFC 9651), with its parameters and the comma after it. */
const MEMBER = new RegExp(
  `(${KEY})(?:=(${ITEM}))?(?:; *${KEY}(?:=(?:${ITEM}))?)*(?:[ \\t]*,[ \\t]*|$)`,
  'gy',
);

/** `CDN-Cache-Control` (RFC 9213). Undefined if it is absent, empty or malformed, and so does not count. */
export function targetedDirectives(headers: Headers): Directives | undefined {
  const text = joinedHeader(headers, 'cdn-cache-control')?.toLowerCase();
  if (!text) return undefined;
  const directives = new Map<string, string>();
  let read = 0;
  for (const [member, name, value = ''] of text.matchAll(MEMBER)) {
    read += member.length;
    if (value === '?0') directives.delete(name!);
    else directives.set(name!, value);
  }
  return read === text.length ? directives : undefined;
}

export function requestDirectives(headers: Headers): Directives {
  const directives = directivesOf(headers);
  if (directives !== NONE) return directives;
  return firstHeader(headers, 'pragma')?.toLowerCase().includes('no-cache') ? NO_CACHE : NONE;
}

/** What is not a whole number of seconds counts as none, which errs on the side of staleness. */
export function secondsAsMs(text: string | undefined): number | undefined {
  if (text === undefined) return undefined;
  return /^\d+$/.test(text) ? Math.min(Number(text), MAX_SECONDS) * 1000 : 0;
}

const IMF_DATE = /^[a-z]{3}, \d\d [a-z]{3} \d{4} \d\d:\d\d:\d\d GMT$/i;
const RFC_850_DATE = /^[a-z]{6,9}, \d\d-[a-z]{3}-\d\d \d\d:\d\d:\d\d GMT$/i;
const ASCTIME_DATE = /^[a-z]{3} [a-z]{3} [ \d]\d \d\d:\d\d:\d\d \d{4}$/i;

/** NaN unless it is an HTTP date. `Date.parse` alone would read `Expires: 3600` as a year. */
export function parseHttpDate(text: string | undefined = ''): number {
  if (IMF_DATE.test(text) || RFC_850_DATE.test(text)) return Date.parse(text);
  return ASCTIME_DATE.test(text) ? Date.parse(`${text} GMT`) : NaN;
}
