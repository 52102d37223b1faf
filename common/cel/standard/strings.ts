import { isUtf8 } from 'node:buffer';
import { spend, spendCharacters } from '../budget.ts';
import { fail, type Operation } from './library.ts';

const SURROGATE = /[\ud800-\udfff]/;
const NOT_ASCII = /[\u0080-\uffff]/;
const SPACE = /\p{White_Space}/u;
const LONG_PART = 256;
const COMPARISONS_PER_STEP = 512;

/** CEL counts code points where JavaScript counts UTF-16 units. For most text the two agree. */
function codePoints(text: string): string | string[] {
  return SURROGATE.test(text) ? [...text] : text;
}

/** Where the code point of that index begins. The end of the text counts as one. */
export function offsetOf(text: string, index: bigint): number {
  const points = codePoints(text);
  if (index < 0 || index > points.length) fail('The index is out of range');
  return typeof points === 'string' ? Number(index) : points.slice(0, Number(index)).join('').length;
}

/** A search may compare most of `part` at each place in the text, and a caller may choose both. */
export function chargeSearch(text: unknown, part: unknown): undefined {
  if (typeof text !== 'string' || typeof part !== 'string' || part.length <= LONG_PART) return;
  spend(Math.floor((Math.max(text.length - part.length, 0) * part.length) / COMPARISONS_PER_STEP));
}

function searchWith(method: 'indexOf' | 'lastIndexOf'): Operation {
  return (text, part, from) => {
    if (typeof text !== 'string' || typeof part !== 'string') return undefined;
    if (from !== undefined && typeof from !== 'bigint') return undefined;
    chargeSearch(text, part);
    const offset = text[method](part, from === undefined ? undefined : offsetOf(text, from));
    return BigInt(offset < 0 ? -1 : codePoints(text.slice(0, offset)).length);
  };
}

function changeCase(letters: RegExp, change: (text: string) => string): Operation {
  return (text) => {
    if (typeof text !== 'string') return undefined;
    return NOT_ASCII.test(text) ? text.replace(letters, change) : change(text);
  };
}

/** By code point, which puts U+FFFF before U+10000. */
export function compareStrings(left: string, right: string): number {
  let i = 0;
  while (i < left.length && left.charCodeAt(i) === right.charCodeAt(i)) i++;
  return (left.codePointAt(i) ?? -1) - (right.codePointAt(i) ?? -1);
}

export const STRING_FUNCTIONS: Record<string, Operation> = {
  lowerAscii: changeCase(/[A-Z]+/g, (text) => text.toLowerCase()),
  upperAscii: changeCase(/[a-z]+/g, (text) => text.toUpperCase()),
  contains: chargeSearch,
  indexOf: searchWith('indexOf'),
  lastIndexOf: searchWith('lastIndexOf'),
  trim(text) {
    if (typeof text !== 'string') return undefined;
    // A pattern for trailing spaces would take quadratic time.
    let start = 0;
    let end = text.length;
    while (start < end && SPACE.test(text[start]!)) start++;
    while (start < end && SPACE.test(text[end - 1]!)) end--;
    return text.slice(start, end);
  },
  substring(text, start, end) {
    if (typeof text !== 'string' || typeof start !== 'bigint') return undefined;
    if (end === undefined) return text.slice(offsetOf(text, start));
    if (typeof end !== 'bigint') return undefined;
    return end < start
      ? fail('The range is reversed')
      : text.slice(offsetOf(text, start), offsetOf(text, end));
  },
  split(text, separator, limit = -1n) {
    chargeSearch(text, separator);
    if (typeof text !== 'string' || separator !== '' || typeof limit !== 'bigint') return undefined;
    const points = [...text];
    if (limit < 0 || limit >= points.length) return points;
    const last = Number(limit) - 1;
    return last < 0 ? [] : [...points.slice(0, last), points.slice(last).join('')];
  },
  join(list, separator) {
    if (Array.isArray(list) && typeof separator === 'string') spendCharacters(list.length * separator.length);
  },
  string: (value) =>
    value instanceof Uint8Array && !isUtf8(value) ? fail('The bytes are not UTF-8') : undefined,
};
