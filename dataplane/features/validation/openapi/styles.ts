import type { SchemaId, Serialization } from '../../../../common/config/validation.ts';
import type { JsonValue } from '../../../http/bodies/json.ts';
import { parseJson } from '../check.ts';
import { type FieldPath, malformed } from '../faults.ts';
import { addField, type Fields, foldName } from '../fields.ts';
import type { Evaluation } from '../json-schema/evaluation.ts';
import { readBracketed } from './brackets.ts';
import type { Shape } from './shape.ts';

const DELIMITERS: Partial<Record<Serialization['style'], string>> = {
  spaceDelimited: ' ',
  pipeDelimited: '|',
};

/** A parameter, or a field of a form. */
export interface Slot extends Serialization {
  name: string;
  shape: Shape;
}

export function only<Value>(values: readonly Value[], path: FieldPath): Value {
  if (values.length > 1) throw malformed(path, 'appears more than once');
  return values[0]!;
}

/** Turns text into values, by the styles of OpenAPI. Text is decoded before it is split, as backends do. */
export class Decoder {
  readonly #preferText: boolean;

  /** Where a schema admits a string and a number, `5` may be either. */
  constructor(preferText: boolean) {
    this.#preferText = preferText;
  }

  scalar(shape: Shape, text: string): JsonValue {
    return shape.scalar(text, this.#preferText);
  }

  /** A browser sends a field that was left blank. Only in a form does FastAPI take a blank string for none. */
  omitsEmpty({ lenient, types }: Shape, root: string): boolean {
    return lenient && types.size > 0 && (!types.has('string') || (root === 'body' && !this.#preferText));
  }

  /** A value that is one piece of text: a path's parameter, a header, or a field that is not exploded. */
  fromText(slot: Slot, text: string, path: FieldPath): JsonValue {
    const { style, explode, shape, name } = slot;
    if (style === 'json') return parseJson(text, path);
    if (style === 'label') {
      if (!text.startsWith('.')) throw malformed(path, 'must start with "."');
      return this.#split(shape, text.slice(1), explode ? '.' : ',', explode, path);
    }
    if (style !== 'matrix') return this.#split(shape, text, DELIMITERS[style] ?? ',', explode, path);
    if (!text.startsWith(';')) throw malformed(path, 'must start with ";"');
    if (explode && shape.types.has('object')) return this.#split(shape, text.slice(1), ';', true, path);
    const pairs = text.slice(1).split(';').map(splitPair);
    if (pairs.some(([key]) => key !== name)) throw malformed(path, `must be written ;${name}=value`);
    const texts = pairs.map(([, value]) => value);
    return explode
      ? this.#repeated(shape, texts, path)
      : this.#split(shape, only(texts, path), ',', false, path);
  }

  /** A value among named fields. `unclaimed` are the names that no slot has taken as its own. */
  fromFields(slot: Slot, fields: Fields, unclaimed: string[], root: string): JsonValue | undefined {
    const { name, shape } = slot;
    const path = [root, name];
    const texts = fields.get(name);
    if (takesBrackets(slot)) {
      const value = readBracketed(slot, fields, path, (inner, leaves, at, isList) =>
        isList ? this.#list(inner, leaves) : this.#repeated(inner, leaves, at),
      );
      if (value !== undefined) return value;
    }
    if (texts?.length === 1 && texts[0] === '' && this.omitsEmpty(shape, root)) return undefined;
    if (slot.style === 'deepObject') {
      if (texts && !shape.admitsScalar && !shape.types.has('array')) {
        throw malformed(path, `must be written ${name}[key]=value`);
      }
      return texts && this.#repeated(shape, texts, path);
    }
    if (texts && root === 'body' && slot.style === 'form' && holdsJsonItems(shape, texts)) {
      // OpenAPI has a field for each item, and many clients send the list in one.
      const items = texts.map((text) => parseJson(text, path));
      return items.length === 1 && Array.isArray(items[0]) ? items[0] : items;
    }
    if (!slot.explode) return texts && this.fromText(slot, only(texts, path), path);
    if (texts && !(isSpread(slot) && shape.propertyNames.includes(name)))
      return this.#repeated(shape, texts, path);
    if (!isSpread(slot)) return undefined;
    const names = [
      ...shape.propertyNames.filter((key) => fields.has(key)),
      ...(shape.isFreeForm ? unclaimed : []),
    ];
    const isBlank = (key: string): boolean =>
      fields.get(key)!.join() === '' && this.omitsEmpty(shape.property(key), root);
    const members = names
      .filter((key) => !isBlank(key))
      .map((key) => [key, this.#repeated(shape.property(key), fields.get(key)!, [root, key])]);
    return members.length === 0 ? undefined : new Map(members as [string, JsonValue][]);
  }

  /** The values of a name that may be repeated to make a list. */
  #repeated(shape: Shape, texts: readonly string[], path: FieldPath): JsonValue {
    if (shape.types.has('array') && (texts.length > 1 || !shape.admitsScalar))
      return this.#list(shape, texts);
    return shape.scalar(only(texts, path), this.#preferText);
  }

  #list({ item }: Shape, texts: readonly string[]): JsonValue[] {
    return texts.map((text) => item.scalar(text, this.#preferText));
  }

  #split(shape: Shape, text: string, delimiter: string, explode: boolean, path: FieldPath): JsonValue {
    if (!shape.isStructured || (shape.admitsScalar && !text.includes(delimiter))) {
      return shape.scalar(text, this.#preferText);
    }
    const pieces = text === '' ? [] : text.split(delimiter);
    if (shape.types.has('array')) return this.#list(shape, pieces);
    if (!explode && pieces.length % 2 === 1) throw malformed(path, 'must be names and values in turn');
    const members: Fields = new Map();
    for (let i = 0; i < pieces.length; i += explode ? 1 : 2) {
      const [key, value] = explode ? splitPair(pieces[i]!) : [pieces[i]!, pieces[i + 1]!];
      addField(members, key, value);
    }
    return new Map(
      Array.from(members, ([key, texts]) => [
        key,
        this.#repeated(shape.property(key), texts, [...path, key]),
      ]),
    );
  }
}

function holdsJsonItems({ types, item }: Shape, texts: readonly string[]): boolean {
  return (
    types.has('array') &&
    item.isStructured &&
    !item.admitsScalar &&
    texts.every((text) => /^\s*[[{]/.test(text))
  );
}

function splitPair(text: string): [string, string] {
  const equals = text.indexOf('=');
  return equals < 0 ? [text, ''] : [text.slice(0, equals), text.slice(equals + 1)];
}

export function takesBrackets({ style, shape }: Slot): boolean {
  return style === 'deepObject' || (shape.lenient && shape.isStructured);
}

/** An object whose properties are fields of their own. */
function isSpread({ style, explode, shape }: Slot): boolean {
  return explode && style !== 'deepObject' && shape.types.has('object');
}

/** The names that a set of slots owns. */
export class Claims {
  readonly #names: Set<string>;
  readonly #folded: Set<string>;
  readonly #prefixes: string[];

  constructor(slots: readonly Slot[]) {
    const names = slots.flatMap((slot) => [slot.name, ...(isSpread(slot) ? slot.shape.propertyNames : [])]);
    this.#names = new Set(names);
    // `page[size]` is one member of `page`, and `page[other]` does not stand in for it.
    this.#folded = new Set(names.map(foldMember));
    this.#prefixes = slots.filter(takesBrackets).map(({ name }) => `${name}[`);
  }

  /** Throws for an unclaimed name that a backend could take for a claimed one. */
  unclaimed(names: Iterable<string>, root: string): string[] {
    return [...names].filter((name) => {
      if (this.#names.has(name) || this.#prefixes.some((prefix) => name.startsWith(prefix))) return false;
      if (!this.#folded.has(foldName(name)) && !this.#folded.has(foldMember(name))) return true;
      throw malformed([root, name], 'could be taken for a declared name; write that name exactly');
    });
  }
}

function foldMember(name: string): string {
  const member = /\[([^[\]]+)\]/.exec(name.slice(1))?.[1];
  return member === undefined ? foldName(name) : `${foldName(name)}[${foldName(member)}]`;
}

const TYPED = new Decoder(false);
const TEXTUAL = new Decoder(true);

/** Validates a value that came as text, in whichever reading passes. False if the value is absent. */
export function validateDecoded(
  run: Evaluation,
  schema: SchemaId | undefined,
  path: FieldPath,
  decode: (decoder: Decoder) => JsonValue | undefined,
): boolean {
  const value = decode(TYPED);
  if (value === undefined) return false;
  if (schema === undefined || run.validate(schema, value, path, true)) return true;
  if (!run.validate(schema, decode(TEXTUAL) ?? value, path, true)) run.validate(schema, value, path);
  return true;
}
