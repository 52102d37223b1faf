import type { Pattern, SchemaId, SchemaNode } from '../../../../common/config/validation.ts';
import { JsonNumber, type JsonValue } from '../../../http/bodies/json.ts';
import { badRequest, type Faults, type FieldPath, malformed } from '../faults.ts';
import { checkCombinations } from './combinations.ts';
import { checkArray, checkObject, checkUnevaluated } from './containers.ts';
import { FORMATS } from './formats.ts';
import { isInRange, numberFault } from './numbers.ts';
import { sourceOf } from './patterns.ts';
import type { Schema, Schemas } from './schemas.ts';
import { canonical, codePointCount, hasType } from './values.ts';

// A step is about the time that one schema takes on one small value.
const BASE_STEPS = 100_000;
const STEPS_PER_BYTE = 4;
const CHARACTERS_PER_STEP = 16;
const STEPS_PER_EXACT_DIVISION = 8;
const MAX_NESTING = 512;

/** The keys or indexes that a schema has covered, for `unevaluatedProperties` and `unevaluatedItems`. */
export type Evaluated = Set<string | number>;

/**
 * Interprets schemas for one request. The work is bounded by the size of the input, whatever the
 * schema: past that bound the request is refused.
 */
export class Evaluation {
  readonly schemas: Schemas;
  readonly #faults: Faults;
  #path: (string | number)[] = [];
  #steps: number;
  #nesting = 0;
  #quiet = false;
  #unreadSizes: Map<string, number> | undefined;

  constructor(schemas: Schemas, faults: Faults, inputBytes: number) {
    this.schemas = schemas;
    this.#faults = faults;
    this.#steps = BASE_STEPS + inputBytes * STEPS_PER_BYTE;
  }

  /** Adds a fault for each thing that is wrong. With `quietly`, only tells whether anything is. */
  validate(id: SchemaId, value: JsonValue, path: FieldPath, quietly = false): boolean {
    this.#path = [...path];
    return quietly ? this.passes(id, value) : this.check(id, value);
  }

  /** Stands for a string of which only the length is known. No request can hold its half of a surrogate pair. */
  standIn(length: number): string {
    const text = `\ud800${(this.#unreadSizes ??= new Map()).size}`;
    this.#unreadSizes.set(text, length);
    return text;
  }

  /** Whether anyone wants to hear of a second fault. */
  get reporting(): boolean {
    return !this.#quiet && !this.#faults.full;
  }

  fail(message: string, key?: string | number): false {
    if (this.reporting) this.#faults.add(key === undefined ? this.#path : [...this.#path, key], message);
    return false;
  }

  get stepsLeft(): number {
    return this.#steps;
  }

  spend(steps: number): void {
    if ((this.#steps -= steps) >= 0 && this.#nesting <= MAX_NESTING) return;
    const detail = 'Checking the request against its schema would take too much work.';
    throw badRequest('too_complex', detail, this.#path, 'is too costly to check');
  }

  /** Tries a schema whose failure is no fault in itself. What it covers counts only if it passes. */
  passes(id: SchemaId, value: JsonValue, evaluated?: Evaluated): boolean {
    const wasQuiet = this.#quiet;
    const covered = evaluated && new Set<string | number>();
    this.#quiet = true;
    const passed = this.check(id, value, covered);
    this.#quiet = wasQuiet;
    if (passed && covered) this.#merge(covered, evaluated!);
    return passed;
  }

  checkMember(id: SchemaId, key: string | number, value: JsonValue): boolean {
    this.#path.push(key);
    const passed = this.check(id, value);
    this.#path.pop();
    return passed;
  }

  check(id: SchemaId, value: JsonValue, evaluated?: Evaluated): boolean {
    this.#nesting++;
    this.spend(1);
    const passed = this.#apply(this.schemas.get(id), value, evaluated);
    this.#nesting--;
    return passed;
  }

  matches(pattern: Pattern, text: string): boolean {
    this.#requireRead(text);
    return this.schemas.matcher(pattern)(text, this);
  }

  canonical(value: JsonValue): string {
    this.#requireRead(value);
    const text = canonical(value);
    this.spend(1 + text.length / (typeof value === 'string' ? CHARACTERS_PER_STEP : 4));
    return text;
  }

  #apply(schema: Schema, value: JsonValue, outer: Evaluated | undefined): boolean {
    const { node } = schema;
    const { types } = node;
    if (value === null && node.nullable) return true;
    if (value instanceof JsonNumber) {
      if (!isInRange(value)) throw malformed(this.#path, 'is a number that a double cannot hold');
      this.spend(value.text.length / 4);
    }
    if (types !== undefined && !types.some((type) => hasType(value, type))) {
      return this.fail(types.length === 0 ? 'is not allowed' : `must be of type ${types.join(' or ')}`);
    }
    if (schema.choices !== undefined && !schema.choices.has(this.canonical(value))) {
      return this.reporting && this.fail(`must be one of ${node.enum!.slice(0, 32).join(', ')}`);
    }
    const evaluated = schema.tracksEvaluated ? new Set<string | number>() : outer;
    let passed = this.#checkByType(schema, value, evaluated);
    if (schema.combines && (passed || this.reporting)) {
      passed = checkCombinations(this, node, value, evaluated) && passed;
    }
    if (schema.tracksEvaluated && passed) {
      passed = checkUnevaluated(this, node, value, evaluated!);
      if (outer) this.#merge(evaluated!, outer);
    }
    return passed;
  }

  #checkByType(schema: Schema, value: JsonValue, evaluated: Evaluated | undefined): boolean {
    if (value instanceof Map) return checkObject(this, schema, value, evaluated);
    if (Array.isArray(value)) return checkArray(this, schema.node, value, evaluated);
    if (value === null || typeof value === 'boolean') return true;
    const { node } = schema;
    if (node.multipleOf !== undefined) this.spend(STEPS_PER_EXACT_DIVISION);
    const fault = typeof value === 'string' ? this.#stringFault(node, value) : numberFault(node, value);
    return fault === undefined || this.fail(fault);
  }

  #stringFault({ minLength, maxLength, format, pattern }: SchemaNode, text: string): string | undefined {
    if ((minLength ?? maxLength ?? format) !== undefined) this.spend(text.length / CHARACTERS_PER_STEP);
    // A character is one or two units, so most strings are within their bounds without being counted.
    const unread = this.#unreadSizes?.get(text);
    if (unread !== undefined || text.length < 2 * (minLength ?? 0) || text.length > (maxLength ?? Infinity)) {
      const length = unread ?? codePointCount(text);
      if (length < (minLength ?? 0)) return `must have at least ${minLength} characters`;
      if (length > (maxLength ?? Infinity)) return `must have at most ${maxLength} characters`;
    }
    if (unread !== undefined && FORMATS.has(format ?? '')) this.#requireRead(text);
    if (format !== undefined && FORMATS.get(format)?.(text) === false) return `must be a valid ${format}`;
    if (pattern !== undefined && !this.matches(pattern, text)) return `must match ${sourceOf(pattern)}`;
    return undefined;
  }

  #requireRead(value: JsonValue): void {
    if (this.#unreadSizes?.has(value as string)) this.spend(Infinity);
  }

  #merge(from: Evaluated, into: Evaluated): void {
    this.spend(from.size);
    for (const key of from) into.add(key);
  }
}
