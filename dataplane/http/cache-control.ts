import { type Headers, joinedHeader, removeHeadersWhere } from './headers.ts';

/** Keeps a reply out of shared caches, also of those that obey a field of their own. */
export function forbidSharing(headers: Headers, directive: 'private' | 'no-store'): void {
  const kept = (joinedHeader(headers, 'cache-control') ?? '')
    .replace(/="[^"]*"/g, '')
    .split(',')
    .map((each) => each.trim())
    .filter((each) => each !== '' && !/^(public|private|s-maxage)\b/i.test(each) && each !== directive);
  removeHeadersWhere(headers, (name) => /(cache|surrogate|edge)-control$|^x-accel-expires$/.test(name));
  headers.push('cache-control', [directive, ...kept].join(', '));
}
