import assert from 'node:assert/strict';
import { posix } from 'node:path';
import { normalisePath } from '../../../common/net/path.ts';
import type { Target } from '../target.ts';

/** A path that is refused has one of these: no first slash, a forbidden byte, a bad escape, or two dots. */
const SUSPECT = /^(?!\/)|[^!-~\x80-\xff]|[\\#?]|%(?![\da-f]{2})|%00|(?:\.|%2e){2}/i;

/** Decodes the escapes that `wanted` matches, once. */
function decode(path: string, wanted: RegExp): string {
  return path.replace(wanted, (escape) => String.fromCharCode(Number.parseInt(escape.slice(1), 16)));
}

/** The bytes of each segment. */
function segmentsOf(path: string): string[] {
  return path
    .split('/')
    .filter((segment) => segment !== '')
    .map((segment) => decode(segment, /%[\da-f]{2}/gi));
}

/** The same path by RFC 3986: its escapes are in lower case, and every other unreserved character is one too. */
function respelt(path: string): string {
  return path.replace(/%..|[\w.~-]/g, (text, at: number) => {
    if (text.length > 1) return text.toLowerCase();
    return at % 2 === 0 ? text : `%${text.charCodeAt(0).toString(16)}`;
  });
}

export const target: Target = {
  covers: ['common/net/path.ts'],
  seeds: [
    '/',
    '/a/b;c=d',
    '/a//b/./c',
    '/a%2fb/%7Ex/\xe9',
    '/a/b/../%2e%2E/c/.',
    '/a/..%2Fb',
    '/a/..;/b',
    '/%252e/%5C..',
    'a',
  ],
  dictionary: [
    '/',
    '..',
    '/../',
    '/./',
    '%2e',
    '%2E%2e',
    '%2f',
    '%5c',
    '%25',
    '%00',
    '%3B',
    ';',
    '\\',
    '..;',
    '%',
    '?',
    '#',
    '[',
    '%c0%ae',
  ],
  maxBytes: 128,
  run(input) {
    const path = input.toString('latin1');
    const normal = normalisePath(path);
    if (normal === undefined) {
      assert.match(path, SUSPECT, 'a plain path is refused');
      return 'refused';
    }

    assert.equal(normalisePath(normal), normal, 'normalising again changes the path');
    assert.equal(normalisePath(respelt(path)), normal, 'two spellings of one path stay apart');
    assert.equal(normal.endsWith('/'), /\/(?:\.|%2e){0,2}$/i.test(path), 'the final slash changes');
    assert.doesNotMatch(normal, /\/\/|\/\.\.?(?:\/|$)|[^!-~]/);
    assert.equal(new URL(`http://host${normal}`).pathname, normal, 'a URL parser reads another path');
    assert.deepEqual(segmentsOf(normal), segmentsOf(posix.normalize(decode(path, /%2e/gi))));
    // Some backends drop parameters, or decode slashes, before they resolve dots.
    for (const seen of [normal, normal.replace(/;[^/]*/g, '')])
      assert(
        !decode(seen, /%2f|%5c|%2e/gi)
          .split(/[/\\]/)
          .includes('..'),
        `${normal} hides a dot segment`,
      );
    return 'accepted';
  },
};
