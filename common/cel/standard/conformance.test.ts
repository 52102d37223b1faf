import { getConformanceSuite } from '@bufbuild/cel-spec/testdata/tests.js';
import { fromBinary } from '@bufbuild/protobuf';
import { DurationSchema } from '@bufbuild/protobuf/wkt';
import { expect, test } from 'vitest';
import { celEnvironment } from '../environment.ts';
import { compileEvaluator } from '../program.ts';
import { Duration, UnsignedInt } from './library.ts';

function fromProto({ kind: { case: type, value } }) {
  if (type === 'nullValue') return null;
  if (type === 'uint64Value') return new UnsignedInt(value);
  if (type === 'typeValue') return { name: value === 'null_type' ? 'null' : value };
  if (type === 'listValue') return value.values.map(fromProto);
  if (type === 'mapValue')
    return new Map(value.entries.map((each) => [fromProto(each.key), fromProto(each.value)]));
  if (type === 'enumValue') throw new Error('message');
  if (type !== 'objectValue') return value;
  if (!value.typeUrl.endsWith('.Duration')) throw new Error('message');
  const { seconds, nanos } = fromBinary(DurationSchema, value.value);
  return new Duration(seconds, nanos);
}

/** Tells apart what `toEqual` would not, such as two uints. */
function show(value) {
  if (value === undefined) return 'an error';
  if (Array.isArray(value)) return `[${value.map(show)}]`;
  if (value instanceof Map) return `{${[...value].map(show).sort()}}`;
  if (value instanceof Uint8Array) return `bytes ${[...value]}`;
  if (value instanceof UnsignedInt) return `uint ${value}`;
  return value?.name ? `type ${value.name}` : `${typeof value} ${Object.is(value, -0) ? '-0' : value}`;
}

function wanted({ case: type, value }) {
  if (type === undefined) return true;
  if (type === 'value') return fromProto(value);
  return type === 'typedResult' ? fromProto(value.result) : undefined;
}

function run({ expr, bindings, checkOnly, container, resultMatcher }) {
  if (checkOnly) return { outcome: 'left out', detail: 'check only' };
  if (container || Object.keys(bindings).some((name) => name.includes('.')))
    return { outcome: 'left out', detail: 'namespace' };
  const variables = {};
  let environment = celEnvironment();
  try {
    for (const [name, { kind }] of Object.entries(bindings)) {
      variables[name] = fromProto(kind.value);
      environment = environment.clone().registerVariable(name, 'dyn');
    }
  } catch (error) {
    return { outcome: 'left out', detail: error.message };
  }
  let evaluate;
  try {
    evaluate = compileEvaluator(expr, environment);
  } catch (error) {
    const anError = resultMatcher.case === 'evalError';
    return { outcome: 'refused', detail: anError ? 'an error anyway' : (error.summary ?? error.message) };
  }
  const [got, want] = [show(evaluate(variables)), show(wanted(resultMatcher))];
  return got === want ? { outcome: 'passed' } : { outcome: 'differs', detail: `${got}, not ${want}` };
}

const results = getConformanceSuite().suites.flatMap((file) =>
  file.suites.flatMap((section) =>
    section.tests.map(({ name, original }) => {
      const { outcome, detail } = run(original);
      return { outcome, text: `${file.name}/${section.name}/${name}: ${original.expr} => ${detail}` };
    }),
  ),
);

/** Every case that does not pass, under the first reason that fits it. */
const REASONS = [
  [
    'differs',
    2,
    /^optionals\/.*(null_entry_no_such_key|present_key_invalid_field)/,
    'a presence test on what is not a map is false, as by default in cel-go',
  ],
  ['differs', 4, /^math_ext\/\w+\/dyn_error/, 'an int may be rounded, since JSON does not tell 2 from 2.0'],
  ['left out', 25, /=> check only$/, 'it tests a deduced type, and evaluates nothing'],
  [
    'left out',
    596,
    /=> (message|namespace)$/,
    'it needs protobuf messages or qualified variables, and a policy has neither',
  ],
  ['refused', 78, /=> an error anyway$/, 'it would be an error at run time'],
  ['refused', 25, /^(block|proto2)_ext\//, 'the extension is for optimisers or for protobuf messages'],
  ['refused', 73, /(google\s*\.protobuf\.\w+\s*\{|TestAllTypes)/, 'it builds a protobuf message'],
  [
    'refused',
    35,
    /^optionals\//,
    'of optionals, only selection, of, none, or, orValue, value and hasValue are offered',
  ],
  [
    'refused',
    28,
    /=> Unknown variable|f_unknown|^logic\/|=> no such overload: (list<\w+>|double|uint) [=!]=/,
    'it is ill-typed, and every expression is type-checked',
  ],
  [
    'refused',
    23,
    /=> no such overload: (bytes|dyn) [<>]|overload for '(int|string|duration|timestamp)\(/,
    'the library lacks this conversion, or an order of bytes',
  ],
  [
    'refused',
    3,
    /=> Operator overload|=> no such overload: google/,
    "the library's checker mistypes an empty list's items, and a duration plus a timestamp",
  ],
  [
    'refused',
    18,
    /=> (has\(\) invalid|Unexpected character: `)|: (br|\.99)/i,
    'the library does not parse raw bytes, .99, a quoted field or has() on a literal',
  ],
  ['refused', 1, /=> Exceeded maxDepth/, 'it is beyond the limit on nesting'],
];

const reasonOf = ({ outcome, text }) =>
  REASONS.find(([kind, , pattern]) => kind === outcome && pattern.test(text));
const others = results.filter(({ outcome }) => outcome !== 'passed');

test('each conformance case passes, or has a reason', () => {
  expect(others.filter((each) => !reasonOf(each))).toEqual([]);
  expect(results.length - others.length).toBe(1433);
});

test.each(REASONS.map((row) => [row[0], row[1], row[3], row]))('%s, %i: %s', (_, count, __, row) => {
  expect(others.filter((each) => reasonOf(each) === row).length).toBe(count);
});
