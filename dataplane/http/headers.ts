/** Alternating names, in lower case, and values: one allocation for a whole head. */
export type Headers = string[];

/** RFC 9110's token, as the source of a regular expression. */
export const TOKEN = "[\\w!#$%&'*+.^`|~-]+";
export const WHOLE_TOKEN: RegExp = new RegExp(`^${TOKEN}$`);

/** The fields that hold a hash of the body, and are false once it has been edited or decoded. */
export const DIGEST_FIELDS: readonly string[] = ['content-digest', 'repr-digest', 'digest', 'content-md5'];

function joinValues(name: string, earlier: string | undefined, value: string): string {
  return earlier === undefined ? value : `${earlier}${name === 'cookie' ? '; ' : ', '}${value}`;
}

/**
 * A head is written from a socket's event, where a throw would end the process. So one that a policy's
 * config has spoilt is found first, where the throw fails only its request.
 */
export function requireText(headers: Headers): void {
  for (let i = 0; i < headers.length; i += 2) {
    if (typeof headers[i] !== 'string' || typeof headers[i + 1] !== 'string')
      throw new TypeError('a header is not text');
  }
}

export function firstHeader(headers: Headers, name: string): string | undefined {
  for (let i = 0; i < headers.length; i += 2) if (headers[i] === name) return headers[i + 1];
  return undefined;
}

/** Every field of that name as one value, the way RFC 9110 combines them. */
export function joinedHeader(headers: Headers, name: string): string | undefined {
  let joined: string | undefined;
  for (let i = 0; i < headers.length; i += 2) {
    if (headers[i] === name) joined = joinValues(name, joined, headers[i + 1]!);
  }
  return joined;
}

/** `joinedHeader` for every name. */
export function headerMap(headers: Headers): Map<string, string> {
  const map = new Map<string, string>();
  for (let i = 0; i < headers.length; i += 2) {
    const name = headers[i]!;
    map.set(name, joinValues(name, map.get(name), headers[i + 1]!));
  }
  return map;
}

export function removeHeadersWhere(headers: Headers, unwanted: (name: string) => boolean): void {
  let kept = 0;
  for (let i = 0; i < headers.length; i += 2) {
    if (unwanted(headers[i]!)) continue;
    headers[kept++] = headers[i]!;
    headers[kept++] = headers[i + 1]!;
  }
  if (kept < headers.length) headers.length = kept;
}

export function removeHeader(headers: Headers, name: string): void {
  for (let i = headers.length - 2; i >= 0; i -= 2) {
    if (headers[i] !== name) continue;
    // `splice` would allocate a list of what it removed.
    for (let later = i + 2; later < headers.length; later++) headers[later - 2] = headers[later]!;
    headers.pop();
    headers.pop();
  }
}

export function setHeader(headers: Headers, name: string, value: string): void {
  removeHeader(headers, name);
  headers.push(name, value);
}

/** The name as backends that read `_` as `-` see it. */
export function dashed(name: string): string {
  return name.includes('_') ? name.replaceAll('_', '-') : name;
}
