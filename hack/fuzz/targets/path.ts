import assert from 'node:assert/strict';
import { posix } from 'node:path';
import { normalisePath } from '../../../src/protocol/path.ts';
import type { Target } from '../target.ts';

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

export const target: Target = {
  covers: ['protocol/path.ts'],
  seeds: ['/', '/a/b;c=d', '/a//b/./c', '/a%2fb/%7Ex/\xe9', '/a/..%2Fb', 'a'],
  dictionary: ['/', '..', '/../', '/./', '%2e', '%2E%2e', '%2f', '%5c', '%25', '%00', '%3B', ';', '\\'],
  maxBytes: 128,
  run(input) {
    const path = input.toString('latin1');
    const normal = normalisePath(path);
    if (normal === undefined) return 'refused';

    assert.equal(normalisePath(normal), normal, 'normalising again changes the path');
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
