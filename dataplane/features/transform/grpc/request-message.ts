import {
  create,
  type DescField,
  type DescMessage,
  type JsonValue as PlainJson,
  mergeFromJson,
  type Registry,
  ScalarType,
  toBinary,
} from '@bufbuild/protobuf';
import { reflect, type ReflectMessage } from '@bufbuild/protobuf/reflect';
import type { FieldMask } from '@bufbuild/protobuf/wkt';
import { JsonNumber, type JsonValue } from '../../../http/bodies/json.ts';
import { invalidRequest } from '../problems.ts';

const MAX_FIELD_DEPTH = 16;
const MAX_PARAMETERS = 1000;
const MASK_PATH = /^(?:\*|\w+)(?:\.(?:\*|\w+))*$/;

export interface RequestParts {
  /** The binding's `body`. */
  bodyField: string;
  body: JsonValue | undefined;
  search: string;
  pathValues: Map<string, string>;
}

export interface ReadOptions {
  registry: Registry;
  ignoreUnknownFields: boolean;
}

/** Builds the request message as google/api/http.proto lays down. The path is merged last, so it always wins. */
export function encodeRequest(type: DescMessage, parts: RequestParts, options: ReadOptions): Uint8Array {
  const { bodyField, body } = parts;
  const message = create(type);
  function merge(place: string, json: PlainJson): void {
    try {
      mergeFromJson(type, message, json, options);
    } catch (error) {
      throw invalidRequest(place, (error as Error).message.slice(0, 512));
    }
  }

  if (body !== undefined) {
    if (bodyField === '') throw invalidRequest('body', 'is not taken by this method');
    merge('body', bodyField === '*' ? plain(body) : { [bodyField]: plain(body) });
  }
  const query = new URLSearchParams(parts.search);
  if (query.size > MAX_PARAMETERS)
    throw invalidRequest('query', `has more than ${MAX_PARAMETERS} parameters`);
  for (const [name, pairs] of Map.groupBy(query, ([key]) => key)) {
    const place = `query.${name.slice(0, 256)}`;
    const fields = fieldsAlong(type, name);
    if (fields === undefined || bodyField === '*' || fields[0]!.name === bodyField) {
      if (options.ignoreUnknownFields) continue;
      throw invalidRequest(place, 'is not a parameter of this method');
    }
    const leaf = fields.at(-1)!;
    if (leaf.fieldKind === 'message' && leaf.message.typeName === 'google.protobuf.FieldMask') {
      // JSON spells a mask in camel case, which cannot express a name such as `line_1`, so it is filled directly.
      merge(place, nest(fields, ['']));
      const mask = fields.reduce(
        (outer, field) => outer.get(field) as ReflectMessage,
        reflect(type, message),
      );
      (mask.message as FieldMask).paths = pairs.flatMap(([, value]) => maskPaths(place, value));
      continue;
    }
    if (pairs.length > 1 && leaf.fieldKind !== 'list') throw invalidRequest(place, 'is repeated');
    merge(
      place,
      nest(
        fields,
        pairs.map(([, value]) => value),
      ),
    );
  }
  for (const [name, value] of parts.pathValues)
    merge(`path.${name}`, nest(fieldsAlong(type, name)!, [value]));

  try {
    return toBinary(type, message);
  } catch (error) {
    // A required field of proto2 is missing.
    throw invalidRequest('body', (error as Error).message);
  }
}

/** Takes each name as the .proto file or as JSON spells it. */
function maskPaths(place: string, text: string): string[] {
  const paths = text === '' ? [] : text.split(',').map((path) => path.trim());
  if (!paths.every((path) => MASK_PATH.test(path)))
    throw invalidRequest(place, 'must be field names with commas between them');
  return paths.map((path) => path.replace(/[A-Z]/g, (letter) => `_${letter.toLowerCase()}`));
}

/** An integer that a double would round goes on as a string, which proto3 JSON reads exactly. */
function plain(value: JsonValue): PlainJson {
  if (value instanceof JsonNumber) return /^-?\d{16,}$/.test(value.text) ? value.text : Number(value.text);
  if (Array.isArray(value)) return value.map(plain);
  if (!(value instanceof Map)) return value;
  return Object.fromEntries(Array.from(value, ([name, member]) => [name, plain(member)]));
}

function fieldsAlong(type: DescMessage, path: string): DescField[] | undefined {
  const fields: DescField[] = [];
  let message: DescMessage | undefined = type;
  for (const step of path.split('.')) {
    const field: DescField | undefined = message?.fields.find(
      ({ name, jsonName }) => step === name || step === jsonName,
    );
    if (field === undefined || fields.push(field) > MAX_FIELD_DEPTH) return undefined;
    message = field.fieldKind === 'message' ? field.message : undefined;
  }
  return fields;
}

function nest(fields: DescField[], texts: string[]): PlainJson {
  const leaf = fields.at(-1)!;
  const values = texts.map((text) => typed(leaf, text));
  const innermost = leaf.fieldKind === 'list' ? values : values[0]!;
  return fields.reduceRight<PlainJson>((value, { name }) => ({ [name]: value }), innermost);
}

/** Proto3 JSON takes a string for every other type. */
function typed(field: DescField, text: string): PlainJson {
  const isBool = field.scalar === ScalarType.BOOL || field.message?.typeName === 'google.protobuf.BoolValue';
  if (isBool && (text === 'true' || text === 'false')) return text === 'true';
  return field.enum !== undefined && /^-?\d+$/.test(text) ? Number(text) : text;
}
