import { isUtf8 } from 'node:buffer';
import type { ContentConfig, SchemaId } from '../../../../common/config/validation.ts';
import type { JsonObject, JsonValue } from '../../../http/bodies/json.ts';
import { declaresUtf8, isJsonType, type MediaType } from '../../../http/bodies/media-type.ts';
import { type Body, type BodyCheck, parseJson, requireUtf8 } from '../check.ts';
import { type Faults, type FieldPath, malformed, unsupportedType } from '../faults.ts';
import { type Fields, parseFields, refuseMethodField } from '../fields.ts';
import { Evaluation } from '../json-schema/evaluation.ts';
import type { Schemas } from '../json-schema/schemas.ts';
import { parseMultipart, type Part } from './multipart.ts';
import type { Shape, Shapes } from './shape.ts';
import { Claims, type Decoder, only, type Slot, validateDecoded } from './styles.ts';

const BODY = ['body'];

/** One media type of a request body, with its schema. */
export class Content {
  readonly #schemas: Schemas;
  readonly #schema: SchemaId;
  readonly #shape: Shape;
  readonly #slots: Slot[];
  readonly #claims: Claims;

  constructor(schema: SchemaId, encoding: ContentConfig['encoding'], schemas: Schemas, shapes: Shapes) {
    this.#schemas = schemas;
    this.#schema = schema;
    this.#shape = shapes.of([schema]);
    const styles = new Map(encoding);
    this.#slots = this.#shape.propertyNames.map((name) => ({ ...this.#slot(name), ...styles.get(name) }));
    this.#claims = new Claims(this.#slots);
  }

  /** `undefined` for opaque bytes, which may stream. */
  checkFor(type: MediaType, faults: Faults): BodyCheck | undefined {
    const check = this.#readerOf(type);
    if (check === undefined) {
      if (!this.#shape.isStructured) return undefined;
      throw unsupportedType('is a type that the gateway cannot check against its schema');
    }
    requireUtf8(type);
    return (body) => check(new Evaluation(this.#schemas, faults, body.bytes.length), body);
  }

  #readerOf(type: MediaType): ((run: Evaluation, body: Body) => void) | undefined {
    const schema = this.#schema;
    if (isJsonType(type.essence)) {
      return (run, body) => {
        const value = body.json();
        if (value instanceof Map && value.has('_method')) refuseMethodField(['_method'], 'body');
        run.validate(schema, value, BODY);
      };
    }
    if (type.essence === 'application/x-www-form-urlencoded') {
      return (run, body) => {
        const fields = parseFields(body.text(), 'body');
        validateDecoded(run, schema, BODY, (decoder) => this.#form(decoder, fields));
      };
    }
    if (type.essence === 'multipart/form-data') {
      return (run, body) => {
        const parts = parseMultipart(body.bytes, type);
        validateDecoded(run, schema, BODY, (decoder) => this.#multipart(decoder, parts));
      };
    }
    if (!type.essence.startsWith('text/') || this.#shape.isStructured) return undefined;
    return (run, body) =>
      validateDecoded(run, schema, BODY, (decoder) => decoder.scalar(this.#shape, body.text()));
  }

  /** With no `encoding`, an object in a form is JSON. */
  #slot(name: string): Slot {
    const shape = this.#shape.property(name);
    const isJson = shape.types.has('object') && !shape.admitsScalar;
    return { name, shape, style: isJson ? 'json' : 'form', explode: !isJson };
  }

  #form(decoder: Decoder, fields: Fields): JsonObject {
    refuseMethodField(fields.keys(), 'body');
    const others = this.#claims.unclaimed(fields.keys(), 'body').map((name) => this.#slot(name));
    const form: JsonObject = new Map();
    for (const slot of [...this.#slots, ...others]) {
      const value = decoder.fromFields(slot, fields, [], 'body');
      if (value !== undefined) form.set(slot.name, value);
    }
    return form;
  }

  #multipart(decoder: Decoder, parts: Fields<Part>): JsonObject {
    refuseMethodField(parts.keys(), 'body');
    this.#claims.unclaimed(parts.keys(), 'body');
    const form: JsonObject = new Map();
    for (const [name, list] of parts) {
      const shape = this.#shape.property(name);
      const path = ['body', name];
      const isJsonList = list.length === 1 && !list[0]!.isFile && isJsonType(list[0]!.type?.essence ?? '');
      if (shape.types.has('array') && !(isJsonList && /^\s*\[/.test(list[0]!.bytes.toString()))) {
        form.set(
          name,
          list.map((part) => partValue(decoder, part, shape.item, path)),
        );
      } else {
        form.set(name, partValue(decoder, only(list, path), shape, path));
      }
    }
    return form;
  }
}

function partValue(
  decoder: Decoder,
  { bytes, type, isFile }: Part,
  shape: Shape,
  path: FieldPath,
): JsonValue {
  const isText = isUtf8(bytes) && (type === undefined || declaresUtf8(type));
  // A file is a string of one character for each byte, so that maxLength limits its size.
  const isBinary = isFile || (!isText && type?.essence.startsWith('text/') === false && declaresUtf8(type));
  if (isBinary && !shape.isStructured) return bytes.toString('latin1');
  if (!isText) throw malformed(path, 'is not UTF-8 text');
  return shape.isStructured ? parseJson(bytes, path) : decoder.scalar(shape, bytes.toString());
}
