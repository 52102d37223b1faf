import * as fc from 'fast-check';
import { expect, test } from 'vitest';
import { checkJson, JsonError, JsonNumber, readJson, writeJson } from './json.ts';
import { parseMediaType } from './media-type.ts';

test('reads what JSON.parse reads', async () => {
  const property = fc.property(fc.json({ maxDepth: 4, stringUnit: 'grapheme' }), (text) => {
    expect(JSON.parse(writeJson(readJson(Buffer.from(text))))).toEqual(JSON.parse(text));
  });
  await fc.assert(property, { seed: 1, numRuns: 300 });
});

test('accepts nothing that JSON.parse refuses', async () => {
  const token = fc.constantFrom(...'{}[],:"\\-+.e01 \n\t', '"a"', 'true', 'null', '\\u00', '\u00a0');
  const outcome = (read: () => unknown) => {
    try {
      read();
      return true;
    } catch (error) {
      return error instanceof JsonError || error instanceof SyntaxError ? false : error;
    }
  };
  const property = fc.property(fc.array(token, { maxLength: 6 }), (tokens) => {
    const text = tokens.join('');
    expect(outcome(() => readJson(text))).toBe(outcome(() => JSON.parse(text)));
    expect(outcome(() => checkJson(text))).toBe(outcome(() => JSON.parse(text)));
  });
  await fc.assert(property, { seed: 1, numRuns: 3000 });
});

test('keeps the digits of numbers and the order of keys', () => {
  const text = '{"b":9007199254740993,"2":1.10,"__proto__":[1e400,-0,7]}';
  expect(writeJson(readJson(text))).toBe(text);
  expect(readJson('[9007199254740993,7]')).toEqual([new JsonNumber('9007199254740993'), 7]);
});

test.each([
  ['a repeated key', '{"a":[{"b":1,"b":2}]}', /more than once/, ['a', 0, 'b']],
  ['a key repeated in escapes', '{"a":1,"\\u0061":2}', /more than once/, ['a']],
  ['half a surrogate pair', '{"a":"\\ud800"}', /surrogate/, ['a']],
  ['bad UTF-8', Buffer.from([0x22, 0xc0, 0xaf, 0x22]), /UTF-8/, []],
  ['a byte order mark', Buffer.from('\ufeff{}'), /character 1/, []],
  ['a second value', '{} {}', /character 4/, []],
  ['deep nesting', '['.repeat(1e6), /more than 64 deep/, Array(64).fill(0)],
])('refuses %s', (_, source, message, path) => {
  const error = expect.objectContaining({ message: expect.stringMatching(message), path });
  for (const read of [readJson, checkJson]) expect(() => read(source)).toThrow(error);
});

test('refuses a body whose tree would take far more memory than its text', () => {
  const arrays = (count: number) => `[${'[],'.repeat(count - 2)}[]]`;
  expect(readJson(arrays(250_000))).toHaveLength(249_999);
  expect(() => readJson(arrays(250_001))).toThrow('more than 250000 objects and arrays');
  expect(() => readJson(`[${'0,'.repeat(2_000_000)}0]`)).toThrow('beyond 2000000 values');
  expect(() => checkJson(arrays(250_001))).not.toThrow();
});

test('a media type is exactly one, with each parameter once', () => {
  expect(parseMediaType('Text/Plain; Charset="utf-8"')).toEqual({
    essence: 'text/plain',
    parameters: new Map([['charset', 'utf-8']]),
  });
  for (const text of ['', 'a', 'a/b, c/d', 'a/b;x=1, c/d', 'a/b;x=1;X=2', 'a/b;x="; charset=utf-7"']) {
    expect(parseMediaType(text), text).toBeUndefined();
  }
});
