import { Ajv2020 } from 'ajv/dist/2020.js';
import * as fc from 'fast-check';
import { expect, test } from 'vitest';
import { compileValidationPolicy } from '../../../../controller/features/validation/policy.ts';
import { readJson } from '../../../http/bodies/json.ts';
import { Faults } from '../faults.ts';
import { Evaluation } from './evaluation.ts';
import { Schemas } from './schemas.ts';

/** Gives a function from JSON text to its faults, or to the code of its refusal. */
function validator(schema: unknown) {
  const inline = typeof schema === 'string' ? schema : JSON.stringify(schema);
  const { schemas, root } = compileValidationPolicy({ jsonSchema: { inline } }).jsonSchema;
  const prepared = new Schemas(schemas);
  return (text: string) => {
    const faults = new Faults();
    try {
      const passed = new Evaluation(prepared, faults, text.length).validate(root, readJson(text), ['body']);
      expect(passed).toBe(faults.count === 0);
      faults.throwIfAny();
      return [];
    } catch (error) {
      if (!error.problem) throw error;
      const { code, errors } = error.problem;
      return code === 'validation_failed'
        ? errors.map(({ field, message }) => `${field} ${message}`)
        : [code];
    }
  };
}

test('agrees with Ajv', async () => {
  const name = fc.constantFrom('a', 'b', 'ab');
  const small = fc.nat(2);
  const { value, schema } = fc.letrec((tie) => {
    const inner = tie('schema');
    const several = fc.array(inner, { minLength: 1, maxLength: 2 });
    const leaves = {
      type: fc.constantFrom('null', 'integer', 'number', 'string', 'array', 'object', ['string', 'object']),
      enum: fc.constantFrom([1, 'a', null], [[1], { a: 1 }]),
      required: fc.uniqueArray(name),
      pattern: fc.constantFrom('^a', 'b$'),
      uniqueItems: fc.boolean(),
      multipleOf: fc.constantFrom(0.5, 2),
      ...Object.fromEntries(
        'minimum exclusiveMaximum maxLength minItems maxProperties'.split(' ').map((key) => [key, small]),
      ),
    };
    const branches = {
      properties: fc.dictionary(name, inner),
      patternProperties: fc.dictionary(fc.constant('^a'), inner),
      dependentSchemas: fc.dictionary(name, inner),
      ...Object.fromEntries('allOf anyOf oneOf prefixItems'.split(' ').map((key) => [key, several])),
      ...Object.fromEntries(
        'items additionalProperties propertyNames not if then else'.split(' ').map((key) => [key, inner]),
      ),
    };
    const some = (keywords) =>
      fc
        .subarray(Object.keys(keywords), { minLength: 1, maxLength: 3 })
        .chain((keys) => fc.record(Object.fromEntries(keys.map((key) => [key, keywords[key]]))));
    return {
      schema: fc.oneof(
        { maxDepth: 2, depthIdentifier: 'schema' },
        some(leaves),
        some(branches),
        some(branches),
      ),
      value: fc.oneof(
        { maxDepth: 2 },
        fc.constantFrom(null, true, 0, 1, 1.5, 2, '', 'a', 'ab', '😀😀'),
        fc.array(tie('value'), { maxLength: 3 }),
        fc.dictionary(name, tie('value'), { noNullPrototype: true }),
      ),
    };
  });
  const ajv = new Ajv2020({ strict: false, validateSchema: false });
  const property = fc.property(schema, fc.array(value, { minLength: 10 }), (rules, values) => {
    const [ours, theirs] = [validator(rules), ajv.compile(JSON.parse(JSON.stringify(rules)))];
    for (const item of values) expect(ours(JSON.stringify(item)).length === 0).toBe(theirs(item));
  });
  await fc.assert(property, { seed: 1, numRuns: 100 });
});

test.each([
  ['{"maximum": 9223372036854775807}', '9223372036854775807', '9223372036854775808'],
  ['maximum: 9007199254740992', '9007199254740992', '9007199254740993'],
  [{ maximum: 100 }, '1e2', '100.00000000000000000001'],
  [{ exclusiveMaximum: 1 }, '0.999', '0.99999999999999999999'],
  [{ minimum: 1, exclusiveMinimum: true }, '2', '1'],
  [{ type: 'integer' }, '1.0', '1.00000000000000000001'],
  [{ type: 'number' }, '1e300', '1e400'],
  [{ multipleOf: 3 }, '0e999999999', '1e-999999999'],
  [{ multipleOf: 0.01 }, '19.99', '19.999'],
  [{ format: 'int32' }, '2147483647', '2147483648'],
  [{ const: 10 }, '1.0e1', '"10"'],
  [{ uniqueItems: true }, '[9007199254740992,9007199254740993]', '[{"a":1,"b":2},{"b":2.0,"a":1}]'],
  [{ required: ['__proto__'] }, '{"__proto__":1}', '{}'],
  [{ contains: { const: 1 }, maxContains: 1 }, '[1,2]', '[1,1]'],
  [{ allOf: [{ properties: { a: true } }], unevaluatedProperties: false }, '{"a":1}', '{"b":1}'],
  [{ anyOf: [{ prefixItems: [true] }], unevaluatedItems: false }, '[1]', '[1,2]'],
  [{ items: [{ type: 'string' }], additionalItems: false }, '["a"]', '["a",1]'],
  [{ dependencies: { a: ['b'] } }, '{"a":1,"b":1}', '{"a":1}'],
  [{ $ref: 'n#x', $defs: { n: { $id: 'n', $anchor: 'x', type: 'null' } } }, 'null', '1'],
  [{ pattern: '^\\u0041$' }, '"A"', '"A\\n"'],
  [{ format: 'date-time' }, '"2024-02-29T23:59:59.5+01:00"', '"2023-02-29T00:00:00Z"'],
  [{ format: 'email' }, '"a.b@example.com"', '"a..b@example.com"'],
  [{ format: 'uuid' }, '"123e4567-e89b-12d3-a456-426614174000"', '"123e4567"'],
  [{ format: 'uri' }, '"https://example.com/%20"', '"https://example.com/ "'],
  [{ format: 'byte' }, '"YQ=="', '"Y=Q="'],
])('%j admits %s and not %s', (schema, good, bad) => {
  expect(validator(schema)(good)).toEqual([]);
  expect(validator(schema)(bad)).toHaveLength(1);
});

test('names the field inside the one alternative that was meant', () => {
  const kind = (name: string) => ({ properties: { kind: { const: name }, size: { type: 'integer' } } });
  const validate = validator({ items: { oneOf: [kind('a'), kind('b')] } });
  expect(validate('[{"kind":"b","size":"x"},{"kind":"c"}]')).toEqual([
    'body[0].size must be of type integer',
    'body[1] matches none of its alternatives',
  ]);
});

test('lists at most twenty faults', () => {
  expect(validator({ items: { type: 'string' } })(JSON.stringify(Array(5000).fill(1)))).toHaveLength(20);
});

test('a pattern that would backtrack, and a long unique list, are cheap', () => {
  expect(validator({ pattern: '^(a+)+$' })(`"${'a'.repeat(50_000)}!"`)).toEqual(['body must match ^(a+)+$']);
  const items = Array.from({ length: 30_000 }, (_, id) => ({ id }));
  expect(validator({ uniqueItems: true })(JSON.stringify(items))).toEqual([]);
});

test('an ordinary counted pattern leaves enough work for a large body', () => {
  const names = JSON.stringify(Array(300).fill('a'.repeat(200)));
  expect(validator({ items: { pattern: '^[a-z]{1,255}$' } })(names)).toEqual([]);
});

test('a schema that explodes runs out of work, even under "not"', () => {
  const twice = { items: { $ref: '#/$defs/twice' } };
  const $defs = { twice: { allOf: [twice, twice] } };
  const nested = '['.repeat(60) + ']'.repeat(60);
  expect(validator({ $defs, $ref: '#/$defs/twice' })(nested)).toEqual(['too_complex']);
  expect(validator({ $defs, not: { $ref: '#/$defs/twice' } })(nested)).toEqual(['too_complex']);
});
