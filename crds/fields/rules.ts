import { z } from 'zod';

/** One constraint, stated for the API server and for us. */
export interface Rule<Value> {
  /** Kubernetes CEL over `self`. Its cost counts against a budget, so bound the lists around it. */
  rule: string;
  /** Says how to put it right, and quotes no value. */
  message: string;
  /** The same verdict as `rule`. */
  holds(value: Value): boolean;
}

type Fields = Record<string, unknown>;

const CEL_RESERVED = new Set(
  'true false null in as break const continue else for function if import let loop package namespace return var void while'.split(
    ' ',
  ),
);

const has = (field: string): string => `has(self.${CEL_RESERVED.has(field) ? `__${field}__` : field})`;
const celCount = (fields: string[]): string => fields.map((field) => `(${has(field)} ? 1 : 0)`).join(' + ');
const count = (value: Fields, fields: string[]): number =>
  fields.filter((field) => value[field] !== undefined).length;

/** Adds each rule to the zod schema and to the CRD's `x-kubernetes-validations`. */
export function withRules<Schema extends z.ZodType>(
  schema: Schema,
  ...rules: Rule<z.output<Schema>>[]
): Schema {
  const earlier = (schema.meta()?.['x-kubernetes-validations'] ?? []) as object[];
  const stated = rules.map(({ rule, message }) => ({ rule, message }));
  return rules
    .reduce((refined, rule) => refined.refine((value) => rule.holds(value), rule.message), schema)
    .meta({ ...schema.meta(), 'x-kubernetes-validations': [...earlier, ...stated] });
}

export function exactlyOneOf(...fields: string[]): Rule<Fields> {
  return {
    rule: `${celCount(fields)} == 1`,
    message: `set exactly one of ${fields.join(', ')}`,
    holds: (value) => count(value, fields) === 1,
  };
}

export function atMostOneOf(...fields: string[]): Rule<Fields> {
  return {
    rule: `${celCount(fields)} <= 1`,
    message: `set at most one of ${fields.join(', ')}`,
    holds: (value) => count(value, fields) <= 1,
  };
}

export function atLeastOneOf(...fields: string[]): Rule<Fields> {
  return {
    rule: fields.map(has).join(' || '),
    message: `set at least one of ${fields.join(', ')}`,
    holds: (value) => count(value, fields) >= 1,
  };
}

export function requires(field: string, other: string): Rule<Fields> {
  return {
    rule: `!${has(field)} || ${has(other)}`,
    message: `${field} needs ${other} to be set too`,
    holds: (value) => value[field] === undefined || value[other] !== undefined,
  };
}

/** A list in which no two items have the same `key`, a required field. */
export function keyedList<Item extends z.ZodType<Fields>>(
  item: Item,
  maxItems: number,
  key = 'name',
): z.ZodArray<Item> {
  return z
    .array(item)
    .max(maxItems)
    .superRefine((items, context) => {
      const seen = new Set<unknown>();
      for (const [index, entry] of items.entries()) {
        if (seen.has(entry[key])) {
          context.addIssue({
            code: 'custom',
            path: [index, key],
            message: `an earlier item has this ${key}`,
          });
        }
        seen.add(entry[key]);
      }
    })
    .meta({ 'x-kubernetes-list-type': 'map', 'x-kubernetes-list-map-keys': [key] });
}

/** An integer, or a string that fits `pattern`: the one union that a CRD can state. */
export function intOrString(pattern: RegExp, message: string): z.ZodType<number | string, number | string> {
  return z
    .union([z.int().min(0), z.string().max(64).regex(pattern, message)], message)
    .meta({ 'x-kubernetes-int-or-string': true });
}
