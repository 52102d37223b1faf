import type { RE2JS } from 're2js';
import { spend, spendCharacters } from '../budget.ts';
import { fail } from '../standard/library.ts';
import { chargeSearch, offsetOf } from '../standard/strings.ts';
import { atMost, type Extension, int, mismatch, text } from './operands.ts';

const ESCAPED = '\u0007\b\f\n\r\t\v\\"';
const ESCAPES = 'abfnrtv\\"';
const SEARCHED_PER_STEP = 4;
const INSTRUCTIONS_PER_STEP = 32;

function widthAt(subject: string, offset: number): number {
  return (subject.codePointAt(offset) ?? 0) > 0xffff ? 2 : 1;
}

function replace(subject: string, old: string, replacement: string, limit: number): string {
  chargeSearch(subject, old);
  const parts = old === '' ? ['', ...subject, ''] : subject.split(old);
  const count = Math.min(parts.length - 1, limit);
  spend(parts.length - 1);
  spendCharacters(count * replacement.length);
  const replaced = parts.slice(0, count + 1).join(replacement);
  return [replaced, ...parts.slice(count + 1)].join(old);
}

function quote(subject: string): string {
  spend(subject.length);
  const escape = (each: string): string =>
    ESCAPED.includes(each) ? `\\${ESCAPES[ESCAPED.indexOf(each)]}` : each;
  return `"${Array.from(subject, escape).join('')}"`;
}

/** One search is linear, but each may read to the end of the text, so each pays for what is left. */
export function findAll(pattern: RE2JS, subject: string, limit: number): string[] {
  const matcher = pattern.matcher(subject);
  const weight = Math.ceil(pattern.programSize() / INSTRUCTIONS_PER_STEP);
  const found: string[] = [];
  let lastEnd = -1;
  for (let from = 0; found.length < limit && from <= subject.length;) {
    spend(1 + weight * Math.floor((subject.length - from) / SEARCHED_PER_STEP));
    if (!matcher.find(from)) break;
    const [start, end] = [matcher.start(), matcher.end()];
    // As in Go, an empty match that touches the one before it does not count.
    if (end > lastEnd) found.push(subject.slice(start, end));
    lastEnd = end;
    from = end > start ? end : end + widthAt(subject, end);
  }
  return found;
}

/** The padding is optional and line ends are skipped. `Buffer` would also skip any other character. */
function decodeBase64(encoded: string): Buffer {
  const joined = encoded.replace(/[\r\n]/g, '');
  const digits = joined.length % 4 === 0 ? joined.replace(/==?$/, '') : joined;
  if (digits.length % 4 === 1 || /[^A-Za-z\d+/]/.test(digits)) fail('The text is not base64');
  return Buffer.from(digits, 'base64');
}

export const STRING_EXTENSIONS: Record<string, Extension> = {
  charAt(value, index) {
    const subject = text(value);
    const offset = offsetOf(subject, int(index));
    return subject.slice(offset, offset + widthAt(subject, offset));
  },
  replace: (subject, old, replacement, limit) =>
    replace(text(subject), text(old), text(replacement), atMost(limit)),
  'strings.quote': (value) => quote(text(value)),
  'base64.encode': (bytes) =>
    bytes instanceof Uint8Array ? Buffer.from(bytes).toString('base64') : mismatch(),
  'base64.decode': (encoded) => decodeBase64(text(encoded)),
};
