const NEEDS_WORK = /[^\w\-.~!$&'()*+,;=:@/]|\/[/.]/;
const MALFORMED = /%(?![\da-f]{2})|%00|[^!-~\x80-\xff]|[\\#?]/i;
const ESCAPE_OR_UNSAFE = /%[\da-f]{2}|[^\w\-.~!$&'()*+,;=:@/[\]]/gi;
const UNRESERVED = /[\w\-.~]/;
// Dot segments that only a backend would see: after decoding a slash, or dropping a `;` parameter.
const DISGUISED_DOT_SEGMENT = /(?:\/|%2F|%5C)\.\.(?:\/|%2F|%5C|;|$)/;

function canonicalEscape(text: string): string {
  if (text.length === 1) return `%${text.charCodeAt(0).toString(16).toUpperCase()}`;
  const decoded = String.fromCharCode(Number.parseInt(text.slice(1), 16));
  return UNRESERVED.test(decoded) ? decoded : text.toUpperCase();
}

/** Decodes what needs no escape, and escapes what does. */
export function withCanonicalEscapes(path: string): string {
  return path.replace(ESCAPE_OR_UNSAFE, canonicalEscape);
}

function resolveSegments(path: string): string {
  const kept: string[] = [];
  let endsAsFolder = false;
  for (const segment of path.split('/')) {
    endsAsFolder = segment === '' || segment === '.' || segment === '..';
    if (segment === '..') kept.pop();
    else if (!endsAsFolder) kept.push(segment);
  }
  return `/${kept.join('/')}${endsAsFolder && kept.length > 0 ? '/' : ''}`;
}

/**
 * The one spelling of a path that is matched, authorized and forwarded. Each character of `path` is
 * a byte. Gives `undefined` for a path that is malformed, or that a backend could read as another.
 */
export function normalisePath(path: string): string | undefined {
  if (!path.startsWith('/')) return undefined;
  if (!NEEDS_WORK.test(path)) return path;
  if (MALFORMED.test(path)) return undefined;
  const normal = resolveSegments(withCanonicalEscapes(path));
  return DISGUISED_DOT_SEGMENT.test(normal) ? undefined : normal;
}
