import type { Schema } from '../../../../crds/schema.ts';
import { closest, type Fault, type FieldPath } from '../problem.ts';
import { isRecord } from '../../../objects.ts';
import { patternHint } from './patterns.ts';

/** Returns the messages of the `x-kubernetes-validations` that a well-typed value breaks. */
export type RuleCheck = (schema: Schema, value: unknown) => string[];

const TYPES: Record<string, { fits(value: unknown): boolean; name: string }> = {
  object: { fits: isRecord, name: 'a mapping of keys to values' },
  array: { fits: Array.isArray, name: 'a list, with "- " before each item' },
  string: { fits: (value) => typeof value === 'string', name: 'text' },
  integer: { fits: Number.isInteger, name: 'a whole number' },
  number: { fits: Number.isFinite, name: 'a number' },
  boolean: { fits: (value) => typeof value === 'boolean', name: 'true or false' },
  intOrString: {
    fits: (value) => Number.isInteger(value) || typeof value === 'string',
    name: 'a whole number or text in quotes',
  },
};

const MAX_QUOTED_DESCRIPTION = 200;
const INT32_MAX = 2 ** 31 - 1;
const patterns = new Map<string, RegExp>();

function typeFault(schema: Schema, value: unknown): string | undefined {
  const type = TYPES[schema['x-kubernetes-int-or-string'] ? 'intOrString' : (schema.type ?? '')];
  if (type === undefined || type.fits(value)) return undefined;
  if (value === null) return `is empty; it must be ${type.name}`;
  if (schema.type === 'string' && typeof value !== 'object') {
    return `must be text, but YAML reads it as a ${typeof value}; put it in quotes`;
  }
  const quoted = typeof value === 'string' && /^(-?[\d.]+|true|false)$/.test(value) && !schema.items;
  return `must be ${type.name}${quoted ? ', without quotes' : ''}`;
}

function textFault(
  { minLength = 0, maxLength = Infinity, pattern }: Schema,
  text: string,
): string | undefined {
  if (text.length < minLength)
    return text === '' ? 'must not be empty' : `needs at least ${minLength} characters`;
  if (text.length > maxLength && [...text].length > maxLength)
    return `may have at most ${maxLength} characters`;
  if (pattern === undefined) return undefined;
  if (!patterns.has(pattern)) patterns.set(pattern, new RegExp(pattern));
  return patterns.get(pattern)?.test(text) ? undefined : patternHint(pattern, text);
}

function numberFault(schema: Schema, value: number): string | undefined {
  const widest = schema.format === 'int32' ? INT32_MAX : Infinity;
  const { minimum = -widest - 1, maximum = widest } = schema;
  if (schema.exclusiveMinimum && value <= minimum) return `must be more than ${minimum}`;
  if (schema.exclusiveMaximum && value >= maximum) return `must be less than ${maximum}`;
  if (value < minimum) return `must be at least ${minimum}`;
  return value > maximum ? `must be at most ${maximum}` : undefined;
}

function valueFault(schema: Schema, value: unknown): string | undefined {
  if (schema.enum && !schema.enum.includes(value)) {
    const choices = schema.enum.map(String);
    const guess = closest(String(value), choices);
    return `must be one of ${choices.join(', ')}${guess ? `; did you mean ${guess}?` : ''}`;
  }
  if (typeof value === 'string') return textFault(schema, value);
  if (typeof value === 'number') return numberFault(schema, value);
  const { minItems = 0, maxItems = Infinity, maxProperties } = schema;
  if (Array.isArray(value)) {
    if (value.length < minItems) return `needs at least ${minItems} ${minItems === 1 ? 'item' : 'items'}`;
    return value.length > maxItems
      ? `may have at most ${maxItems} items, and has ${value.length}`
      : undefined;
  }
  const tooMany = maxProperties !== undefined && Object.keys(value as object).length > maxProperties;
  return tooMany ? `may have at most ${maxProperties} keys` : undefined;
}

function unknownFieldMessage(name: string, guess: string | undefined, known: Record<string, Schema>): string {
  if (guess) return `unknown field; did you mean ${guess}?`;
  const home = Object.keys(known).find((field) => {
    const inner = known[field]?.items ?? known[field];
    return Object.hasOwn(inner?.properties ?? {}, name);
  });
  if (home) return `unknown field here; did you mean to indent it under ${home}?`;
  return `unknown field; the fields here are ${Object.keys(known).join(', ') || 'none'}`;
}

class Walk {
  readonly faults: Fault[] = [];
  readonly #brokenRules: RuleCheck | undefined;

  constructor(brokenRules: RuleCheck | undefined) {
    this.#brokenRules = brokenRules;
  }

  visit(schema: Schema, value: unknown, path: FieldPath): void {
    const before = this.faults.length;
    const message = typeFault(schema, value) ?? valueFault(schema, value);
    if (message !== undefined) this.faults.push({ path, message });
    else if (Array.isArray(value)) this.#list(schema, value, path);
    else if (isRecord(value)) this.#record(schema, value, path);
    // A rule over a malformed value would only repeat the fault, less clearly.
    if (this.faults.length > before) return;
    for (const broken of this.#brokenRules?.(schema, value) ?? [])
      this.faults.push({ path, message: broken });
  }

  #list(schema: Schema, items: unknown[], path: FieldPath): void {
    const keys = schema['x-kubernetes-list-map-keys'];
    const seen = new Set<string>();
    for (const [index, item] of items.entries()) {
      const before = this.faults.length;
      if (schema.items) this.visit(schema.items, item, [...path, index]);
      if (this.faults.length > before || (!keys && schema['x-kubernetes-list-type'] !== 'set')) continue;
      const identity = JSON.stringify(keys && isRecord(item) ? keys.map((key) => item[key]) : item);
      if (seen.has(identity)) {
        const message = `an earlier item has the same ${keys?.join(' and ') ?? 'value'}; change or remove one`;
        this.faults.push({ path: [...path, index], message });
      }
      seen.add(identity);
    }
  }

  #record(schema: Schema, record: Record<string, unknown>, path: FieldPath): void {
    const { properties = {}, required = [], additionalProperties } = schema;
    const misspelled = new Set<string | undefined>();
    for (const [name, value] of Object.entries(record)) {
      const field = Object.hasOwn(properties, name) ? properties[name] : additionalProperties;
      if (field && value === null) {
        delete record[name];
      } else if (field) {
        this.visit(field, value, [...path, name]);
      } else if (!schema['x-kubernetes-preserve-unknown-fields']) {
        const guess = closest(name, Object.keys(properties));
        misspelled.add(guess);
        const message = unknownFieldMessage(name, guess, properties);
        this.faults.push({ path: [...path, name], message, unknown: true });
      }
    }
    for (const [name, field] of Object.entries(properties)) {
      if (Object.hasOwn(record, name) || misspelled.has(name)) continue;
      if (field.default !== undefined) {
        record[name] = structuredClone(field.default);
        this.visit(field, record[name], [...path, name]);
      } else if (required.includes(name)) {
        this.faults.push({ path: [...path, name], message: missingFieldMessage(field) });
      }
    }
  }
}

/** Does to `value`, in place, what the API server does: drops nulls, fills in defaults and validates. */
export function applySchema(schema: Schema, value: unknown, brokenRules?: RuleCheck): Fault[] {
  const walk = new Walk(brokenRules);
  walk.visit(schema, value, []);
  return walk.faults;
}

function missingFieldMessage({ description = '' }: Schema): string {
  const isBrief =
    description !== '' && description.length <= MAX_QUOTED_DESCRIPTION && !description.includes('\n');
  return `is required; add it${isBrief ? `. ${description.replace(/\.$/, '')}` : ''}`;
}
