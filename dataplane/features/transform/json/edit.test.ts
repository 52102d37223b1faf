import * as fc from 'fast-check';
import { expect, it } from 'vitest';
import { applyEdits, GrewTooMuch, NotAnObject } from './edit.ts';

const NONE = { keep: undefined, remove: [], mask: [], rename: [], set: [] };
const path = (text) => (text ? text.split('.').map((name) => (name.startsWith('*') ? name : { name })) : []);
const edit = (text, edits) => applyEdits(text, { ...NONE, ...edits }, 1000);
const mask = (text, keepLast = 0) => ({ path: path(text), keepLast });

it('keeps the digits, escapes and spacing of untouched values', () => {
  const value = '{ "n": [9007199254740993, 1.10, -0, 1E400],\n "s": "\\u00e9\\/\\\\\\",}" }';
  expect(edit(`{"a" : ${value}, "b": 1}`, { remove: [path('b')] })).toBe(`{"a":${value}}`);
  expect(edit(` ${value}\n`, { remove: [path('n.x')], mask: [mask('**.card')] })).toBe(` ${value}\n`);
});

it('keeps only what a path reaches, whatever shape the reply has', () => {
  const keep = ['id', 'items.name', 'owner.name', 'gone.name'].map(path);
  const text =
    '{"id":{"a":1},"x":1,"items":[{"name":"a","cost":1},"secret",[{"cost":2}]],"owner":"secret","gone":null}';
  expect(edit(text, { keep })).toBe('{"id":{"a":1},"items":[{"name":"a"},[{}]],"gone":null}');
  expect(edit('"secret"', { keep })).toBe('null');
});

it.each([
  ['"123456"', '"****56"'],
  ['123456', '"****56"'],
  ['"12"', '"****"'],
  ['"a😀😀😀"', '"**😀😀"'],
  ['false', '"****"'],
  ['null', 'null'],
  ['{"number":"123456"}', '"****"'],
  ['["123",["456"]]', '["*23",["*56"]]'],
])('masks %s as %s', (value, masked) => {
  expect(edit(`{"card":${value}}`, { mask: [mask('card', 2)] })).toBe(`{"card":${masked}}`);
});

it('applies the stricter of two masks, and masks a field before renaming it', () => {
  const edits = { mask: [mask('a', 4), mask('*')], rename: [{ parent: [], name: 'a', to: 'b' }] };
  expect(edit('{"a":"123456","b":null}', edits)).toBe('{"b":"****"}');
});

it('sets a field in each item, making the objects on the way', () => {
  const set = [{ parent: path('a.b'), name: '__proto__', value: '1' }];
  const made = '{"a":{"b":{"__proto__":1}}}';
  expect(edit('[{},{"a":null},{"a":{"b":{"__proto__":2}}}]', { set })).toBe(`[${made},${made},${made}]`);
  expect(() => edit('{"a":1}', { set })).toThrow(NotAnObject);
});

it('stops a document from swelling', () => {
  const text = JSON.stringify(Array.from({ length: 20 }, () => ({ a: 1 })));
  const long = 'b'.repeat(100);
  expect(() => edit(text, { set: [{ parent: [], name: 'b', value: `"${long}"` }] })).toThrow(GrewTooMuch);
  expect(() => edit(text, { rename: [{ parent: [], name: 'a', to: long }] })).toThrow(GrewTooMuch);
});

it('follows a path that can match in several ways at once', () => {
  const text = '{"a":{"a":{"x":{"a":{"b":1}},"b":2},"b":3},"b":4}';
  expect(edit(text, { remove: [path('**.a.**.a.b')] })).toBe('{"a":{"a":{"x":{"a":{}}},"b":3},"b":4}');
});

it('removes a field at every depth of any document, and nothing else', async () => {
  const { value } = fc.letrec((tie) => ({
    value: fc.oneof(
      { maxDepth: 4 },
      fc.jsonValue({ maxDepth: 1 }),
      fc.array(tie('value'), { maxLength: 3 }),
      fc.dictionary(fc.constantFrom('card', 'a', '"', '\\', ':,'), tie('value'), { maxKeys: 4 }),
    ),
  }));
  await fc.assert(
    fc.property(value, fc.constantFrom(0, 2), (document, indent) => {
      const text = JSON.stringify(document, undefined, indent);
      const expected = JSON.parse(text, (key, member) => (key === 'card' ? undefined : member));
      expect(JSON.parse(edit(text, { remove: [path('**.card')] }))).toEqual(expected);
    }),
    { seed: 8, numRuns: 300 },
  );
});
