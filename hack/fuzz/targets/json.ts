import assert from 'node:assert/strict';
import { isUtf8 } from 'node:buffer';
import {
  checkJson,
  JsonError,
  JsonNumber,
  type JsonValue,
  MAX_JSON_DEPTH,
  readJson,
  writeJson,
} from '../../../dataplane/http/bodies/json.ts';
import { editItems, membersOf, objectText } from '../../../dataplane/features/transform/json/source-text.ts';
import type { Target } from '../target.ts';

const STRINGS = /"(?:[^"\\]|\\.)*"/g;

/** `undefined` if `read` throws the error by which it refuses a text. */
function attempt<Value>(read: () => Value, refusal: new () => Error): { value: Value } | undefined {
  try {
    return { value: read() };
  } catch (error) {
    if (error instanceof refusal) return undefined;
    throw error;
  }
}

function plain(value: JsonValue): unknown {
  if (value instanceof JsonNumber) return Number(value.text);
  if (value instanceof Map) return Object.fromEntries([...value].map(([key, each]) => [key, plain(each)]));
  return Array.isArray(value) ? value.map(plain) : value;
}

function depthOf(value: unknown): number {
  return typeof value === 'object' && value !== null
    ? 1 + Math.max(0, ...Object.values(value).map(depthOf))
    : 0;
}

/** The reasons for which we refuse a text that `JSON.parse` reads. */
function isAmbiguous(input: Buffer, value: unknown): boolean {
  const text = input.toString();
  const members = (json: string): number => json.replace(STRINGS, '').split(':').length;
  return (
    !isUtf8(input) ||
    depthOf(value) > MAX_JSON_DEPTH ||
    members(text) > members(JSON.stringify(value)) ||
    (text.match(STRINGS) ?? []).some((literal) => !(JSON.parse(literal) as string).isWellFormed())
  );
}

/** Transforms take the text apart without a tree, and must find the same values in it. */
function checkSourceText(text: string, value: unknown): void {
  if (text.startsWith('[')) assert.deepEqual(JSON.parse(editItems(text, (item) => `${item} `)), value);
  if (!text.startsWith('{')) return;
  const members = membersOf(text);
  assert.deepEqual(Object.fromEntries(members.map((each) => [each.name, JSON.parse(each.value)])), value);
  assert.deepEqual(JSON.parse(objectText(members)), value);
}

export const target: Target = {
  covers: ['dataplane/http/bodies/json.ts', 'dataplane/features/transform/json/source-text.ts'],
  seeds: [
    '{"a":[1,-0.5e3,true,null],"b":{"c":"d\\n\\u00e9"}}',
    '[[9007199254740993], "\\ud83d\\ude00"]',
    `${'['.repeat(MAX_JSON_DEPTH)}${']'.repeat(MAX_JSON_DEPTH)}`,
    '{"a":1,"\\u0061":2}',
    '[01]',
  ],
  dictionary: [
    'true',
    'false',
    'null',
    '{}',
    '[]',
    '"":',
    '"__proto__":',
    '\\"',
    '\\\\',
    '\\ud800',
    '\\u0000',
    '1e400',
    '-0',
    '\xef\xbb\xbf',
    '\xc2\xa0',
  ],
  maxBytes: 512,
  run(input) {
    const ours = attempt(() => readJson(input), JsonError);
    const theirs = attempt((): unknown => JSON.parse(input.toString()), SyntaxError);
    assert.equal(!attempt(() => checkJson(input), JsonError), !ours, 'checking and reading disagree');
    if (ours === undefined) {
      assert(theirs === undefined || isAmbiguous(input, theirs.value), 'plain JSON was refused');
      return 'refused';
    }
    assert(theirs !== undefined, 'JSON.parse refuses what we read');
    assert(!isAmbiguous(input, theirs.value), 'parsers could read this text differently');
    assert.deepEqual(plain(ours.value), theirs.value);
    assert.deepEqual(JSON.parse(writeJson(ours.value)), theirs.value);
    checkSourceText(input.toString().trim(), theirs.value);
    return 'accepted';
  },
};
