import { firstHeader, type Headers, joinedHeader, removeHeadersWhere } from '../../http/headers.ts';
import { parseHttpDate } from './directives.ts';

const ENTITY_TAG = /"[^"]*"|[^\s,"]+(?![^\s,])/g;
const CONDITIONS = new Set(['if-none-match', 'if-modified-since', 'if-range', 'range']);
const KEPT_IN_304 = new Set([
  'age',
  'cache-control',
  'cache-status',
  'cdn-cache-control',
  'content-location',
  'date',
  'etag',
  'expires',
  'last-modified',
  'set-cookie',
  'vary',
]);
/** They describe the stored bytes, which a 304 does not replace. */
const FIXED_BY_BODY = new Set(['content-encoding', 'content-range', 'content-digest', 'content-md5']);

function opaque(tag: string): string {
  return tag.startsWith('W/') ? tag.slice(2) : tag;
}

/** The client already has what these reply headers describe. */
export function isNotModified(request: Headers, status: number, reply: Headers): boolean {
  if (status < 200 || status > 299) return false;
  const tags = joinedHeader(request, 'if-none-match');
  if (tags !== undefined) {
    const tag = firstHeader(reply, 'etag');
    return tags === '*' || (tag !== undefined && tags.match(ENTITY_TAG)?.includes(opaque(tag)) === true);
  }
  const since = joinedHeader(request, 'if-modified-since');
  if (since === undefined) return false;
  return (
    parseHttpDate(firstHeader(reply, 'last-modified') ?? firstHeader(reply, 'date')) <= parseHttpDate(since)
  );
}

export function notModifiedHeaders(reply: Headers): Headers {
  const headers = reply.slice();
  removeHeadersWhere(headers, (name) => !KEPT_IN_304.has(name));
  return headers;
}

/** Asks for the whole reply unless it is still the `stored` one, whatever the client has. */
export function askForWhole(request: Headers, stored: Headers = []): void {
  removeHeadersWhere(request, (name) => CONDITIONS.has(name));
  const tag = firstHeader(stored, 'etag');
  const modified = firstHeader(stored, 'last-modified');
  if (tag !== undefined) request.push('if-none-match', tag);
  if (modified !== undefined) request.push('if-modified-since', modified);
}

/** The two heads have validators, and those tell of different replies. */
export function contradicts(stored: Headers, newer: Headers): boolean {
  const name = firstHeader(newer, 'etag') && firstHeader(stored, 'etag') ? 'etag' : 'last-modified';
  const [before, after] = [firstHeader(stored, name), firstHeader(newer, name)];
  return before !== undefined && after !== undefined && opaque(before) !== opaque(after);
}

/** The stored head as a 304 updates it. */
export function refreshedHeaders(stored: Headers, update: Headers): Headers {
  const newer = update.slice();
  removeHeadersWhere(newer, (name) => FIXED_BY_BODY.has(name));
  const replaced = new Set(newer.filter((_, i) => i % 2 === 0)).add('date');
  const headers = stored.slice();
  removeHeadersWhere(headers, (name) => replaced.has(name));
  return headers.concat(newer);
}

/** `end` is exclusive. */
export type ByteRange = { start: number; end: number } | 'unsatisfiable';

/** Undefined asks for the whole, as it does for several ranges, which a server is free to ignore. */
export function requestedRange(request: Headers, reply: Headers, length: number): ByteRange | undefined {
  const text = joinedHeader(request, 'range');
  if (text === undefined || length === 0 || !rangeStillApplies(request, reply)) return undefined;
  const [, first = '', last = ''] = /^bytes=(\d*)-(\d*)$/i.exec(text) ?? [];
  if (first === '') {
    if (last === '') return undefined;
    return Number(last) === 0 ? 'unsatisfiable' : { start: Math.max(0, length - Number(last)), end: length };
  }
  const start = Number(first);
  const end = last === '' ? Infinity : Number(last) + 1;
  if (end <= start) return undefined;
  return start >= length ? 'unsatisfiable' : { start, end: Math.min(end, length) };
}

/** `If-Range` takes only strong validators, and a date is one only if the reply was made a second later. */
function rangeStillApplies(request: Headers, reply: Headers): boolean {
  const validator = joinedHeader(request, 'if-range');
  if (validator === undefined) return true;
  if (validator.startsWith('"')) return validator === firstHeader(reply, 'etag');
  const settled = parseHttpDate(validator) < parseHttpDate(firstHeader(reply, 'date'));
  return settled && validator === firstHeader(reply, 'last-modified');
}
