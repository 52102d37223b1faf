import { isAscii, isUtf8 } from 'node:buffer';
import type { ContentConfig } from '../../../../common/config/validation.ts';
import type { JsonObject, JsonValue } from '../../../http/bodies/json.ts';
import { declaresUtf8 } from '../../../http/bodies/media-type.ts';
import { extendsAscii, isJson, parseJson } from '../check.ts';
import { type FieldPath, malformed } from '../faults.ts';
import { type Fields, refuseMethodField } from '../fields.ts';
import { keysOf, readBracketed, shapeUnder } from './brackets.ts';
import { notMultipart, type PartHead } from './multipart.ts';
import type { Shape } from './shape.ts';
import { Claims, type Decoder, only, type Slot, takesBrackets } from './styles.ts';

export interface Part extends PartHead {
  /** A string stands in for a file that streamed past. */
  content: Buffer | string;
}

/** Turns the fields of a form, in either encoding, into the object that its schema describes. */
export class Form {
  readonly #shape: Shape;
  readonly #slots: Slot[];
  readonly #bracketed: Slot[];
  readonly #claims: Claims;

  constructor(shape: Shape, encoding: ContentConfig['encoding']) {
    this.#shape = shape;
    const styles = new Map(encoding);
    this.#slots = shape.propertyNames.map((name) => ({ ...this.#slot(name), ...styles.get(name) }));
    this.#bracketed = this.#slots.filter(takesBrackets);
    this.#claims = new Claims(this.#slots);
  }

  fromFields(decoder: Decoder, fields: Fields): JsonObject {
    refuseMethodField(fields.keys(), 'body');
    const others = this.#claims.unclaimed(fields.keys(), 'body').map((name) => this.#slot(name));
    const form: JsonObject = new Map();
    for (const slot of [...this.#slots, ...others]) {
      const value = decoder.fromFields(slot, fields, [], 'body');
      if (value !== undefined) form.set(slot.name, value);
    }
    return form;
  }

  fromParts(decoder: Decoder, parts: Fields<Part>): JsonObject {
    refuseMethodField(parts.keys(), 'body');
    this.#claims.unclaimed(parts.keys(), 'body');
    if (parts.get('_charset_')?.some(({ content }) => !/^utf-8$/i.test(content.toString()))) {
      throw notMultipart('it sets its own charset');
    }
    const form: JsonObject = new Map();
    const read = (shape: Shape, list: Part[], path: FieldPath, isList = false): JsonValue =>
      isList || (shape.types.has('array') && !isWholeValue(shape, list))
        ? list.map((part) => partValue(decoder, part, shape.item, path))
        : partValue(decoder, only(list, path), shape, path);
    for (const slot of this.#bracketed) {
      const value = readBracketed(slot, parts, ['body', slot.name], read);
      if (value !== undefined) form.set(slot.name, value);
    }
    for (const [name, list] of parts) {
      const shape = this.#shape.property(name);
      const isEmpty = list.length === 1 && list[0]!.content.length === 0;
      if (this.#ownerOf(name) || (isEmpty && decoder.omitsEmpty(shape, 'body'))) continue;
      form.set(name, read(shape, list, ['body', name]));
    }
    return form;
  }

  /** Whether the schema asks no more of this part than its size. */
  mayStream({ name, isFile }: PartHead): boolean {
    const owner = this.#ownerOf(name);
    let shape = owner?.shape ?? this.#shape.property(name);
    for (const key of (owner && keysOf(name.slice(owner.name.length))) ?? []) {
      if (shape.readsContent) return false;
      shape = shapeUnder(shape, key);
    }
    const file = shape.types.has('array') ? shape.item : shape;
    return (
      !shape.readsContent &&
      !file.readsContent &&
      !file.isStructured &&
      (isFile || file.formats.has('binary'))
    );
  }

  #ownerOf(field: string): Slot | undefined {
    return this.#bracketed.find(({ name }) => field.startsWith(`${name}[`));
  }

  /** With no `encoding`, an object in a form is JSON. */
  #slot(name: string): Slot {
    const shape = this.#shape.property(name);
    const isObject = shape.types.has('object') && !shape.admitsScalar;
    return { name, shape, style: isObject ? 'json' : 'form', explode: !isObject };
  }
}

/** One part that is not an item of the list: the list itself in JSON, or the schema's alternative to a list. */
function isWholeValue(shape: Shape, [part, ...others]: Part[]): boolean {
  if (others.length > 0 || part!.isFile) return false;
  if (isJson(part!.type?.essence ?? '')) return /^\s*\[/.test(part!.content.toString());
  return shape.admitsScalar && part!.content.length === 0;
}

function partValue(
  decoder: Decoder,
  { content, type, isFile }: Part,
  shape: Shape,
  path: FieldPath,
): JsonValue {
  if (typeof content === 'string') return content;
  const isText =
    type === undefined || declaresUtf8(type)
      ? isUtf8(content)
      : extendsAscii(type.parameters.get('charset')) && isAscii(content);
  // A file is a string of one character for each byte, so that maxLength limits its size.
  const isBinary =
    isFile ||
    (!isText &&
      (shape.formats.has('binary') || (type?.essence.startsWith('text/') === false && declaresUtf8(type))));
  if (isBinary && !shape.isStructured) return content.toString('latin1');
  if (!isText) throw malformed(path, 'is not UTF-8 text');
  const text = content.toString();
  const isScalar = !shape.isStructured || (shape.admitsScalar && !/^\s*[[{"]/.test(text));
  return isScalar ? decoder.scalar(shape, text) : parseJson(content, path);
}
