import { toJson } from '../../../common/cel/values.ts';
import { JsonNumber, type JsonValue, readJson } from '../../http/bodies/json.ts';

const INTEGER = /^-?\d{1,400}$/;

/** A JSON document that is passed on as it came, and parsed only if an expression looks inside. */
export class Document {
  readonly text: string;
  #value: unknown;

  constructor(text: string) {
    this.text = text;
  }

  /** As CEL takes it: integers are exact, however far beyond a double they go. */
  get value(): unknown {
    if (this.#value === undefined) {
      const value: unknown = (this.#value = toCel(readJson(this.text)));
      if (typeof value === 'object' && value !== null) sources.set(value, this.text);
    }
    return this.#value;
  }
}

const sources = new WeakMap<object, string>();

function toCel(value: JsonValue): unknown {
  if (typeof value === 'number' || value instanceof JsonNumber) {
    const text = typeof value === 'number' ? String(value) : value.text;
    return INTEGER.test(text) ? BigInt(text) : Number(text);
  }
  if (Array.isArray(value)) return value.map(toCel);
  return value instanceof Map
    ? new Map(value.entries().map(([name, member]) => [name, toCel(member)]))
    : value;
}

export const TOO_LARGE = new RangeError('The value is too large');

/** Writes a CEL value as JSON. It throws TOO_LARGE early, as one value may hold another many times over. */
export function celToJson(root: unknown, maxBytes: number): Buffer {
  let text = '';
  const emit = (piece: string): void => {
    text += piece;
    if (text.length > maxBytes) throw TOO_LARGE;
  };
  const write = (value: unknown): void => {
    const source = typeof value === 'object' && value !== null ? sources.get(value) : undefined;
    if (source !== undefined) return emit(source);
    if (typeof value === 'bigint') return emit(String(value));
    const isList = Array.isArray(value);
    const isRecord =
      typeof value === 'object' && value !== null && Object.getPrototypeOf(value) === Object.prototype;
    const members = isList || value instanceof Map ? value.entries() : isRecord && Object.entries(value);
    if (!members) return emit(JSON.stringify(toJson(value)));
    let separator = '';
    emit(isList ? '[' : '{');
    for (const [name, member] of members) {
      emit(isList ? separator : `${separator}${JSON.stringify(String(name))}:`);
      write(member);
      separator = ',';
    }
    emit(isList ? ']' : '}');
  };
  write(root);
  if (Buffer.byteLength(text) > maxBytes) throw TOO_LARGE;
  return Buffer.from(text);
}
