import { programFor } from '../../../controller/sources/files/validate/gateway-api.ts';
import type { Schema } from '../../../crds/schema.ts';

type Fields = Record<string, unknown>;

const TEXTS = [
  'a',
  '/a',
  '30s',
  'https://a.example',
  'redis://a',
  'a.example/b',
  '10.0.0.1',
  '50%',
  'ab'.repeat(32),
];

/** Steers samples towards valid ones. It gives no verdict, so a rule that it cannot run counts as met. */
function meetsRules(schema: Schema, self: unknown): boolean {
  return (schema['x-kubernetes-validations'] ?? []).every(({ rule }) => {
    try {
      return programFor(rule)({ self }) === true;
    } catch {
      return true;
    }
  });
}

/** The required fields, `given`, and at most one more choice that makes the rules hold. */
function sampleObject(schema: Schema, given: Fields = {}): Fields {
  const properties = Object.entries(schema.properties ?? {});
  const needed = properties.filter(([name, field]) => schema.required?.includes(name) || 'default' in field);
  const least = { ...Object.fromEntries(needed.map(([name, field]) => [name, sample(field)])), ...given };
  if (meetsRules(schema, least)) return least;
  const additions = properties.flatMap(([name, field]) =>
    (field.enum ?? [sample(field)]).map((value) => ({ ...least, [name]: value, ...given })),
  );
  return additions.find((candidate) => meetsRules(schema, candidate)) ?? least;
}

function sample(schema: Schema): unknown {
  if (schema.default !== undefined) return schema.default;
  if (schema.enum) return schema.enum[0];
  if (schema.items) return [sample(schema.items)];
  if (schema.type === 'object') return sampleObject(schema);
  if (schema.type === 'boolean') return true;
  if (schema.type !== 'string') return Math.max(schema.minimum ?? 1, 1);
  return TEXTS.find((text) => new RegExp(schema.pattern ?? '').test(text)) ?? 'a';
}

function* objectVariants(schema: Schema): Generator<unknown> {
  const base = sampleObject(schema);
  const properties = Object.entries(schema.properties ?? {});
  yield base;
  yield { ...base, stranger: 'a' };
  for (const [index, [name, field]] of properties.entries()) {
    const around = sampleObject(schema, { [name]: sample(field) });
    yield { ...around, [name]: null };
    for (const value of variants(field)) yield { ...around, [name]: value };
    if (!schema['x-kubernetes-validations']) continue;
    for (const [other, otherField] of properties.slice(index + 1))
      yield { ...around, [other]: sample(otherField) };
  }
}

/** Good and bad values that each differ from a plain one in one place: every field, bound and pair under a rule. */
export function* variants(schema: Schema): Generator<unknown> {
  const { items, minimum, maximum, maxLength, maxItems = 0 } = schema;
  if (schema.type === 'object') return yield* objectVariants(schema);
  if (items) {
    const item = sample(items);
    yield* [[], [item, item], Array.from({ length: Math.min(maxItems, 200) + 1 }, () => item)];
    for (const value of variants(items)) yield [value];
    return;
  }
  yield* schema.enum ?? [sample(schema)];
  yield schema.type === 'string' ? 7 : '7';
  if (schema.type === 'string') yield* ['', 'Not_ok //é'];
  if (maxLength !== undefined && maxLength < 5000) yield 'a'.repeat(maxLength + 1);
  if (minimum !== undefined && minimum > -(2 ** 31)) yield* [minimum, minimum - 1];
  if (maximum !== undefined && maximum < 2 ** 32) yield* [maximum, maximum + 1];
}
