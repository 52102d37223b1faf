import type { JsonType } from '../../../../common/config/validation.ts';
import { JsonNumber, type JsonValue } from '../../../http/bodies/json.ts';
import { decimalOf } from './numbers.ts';

export function hasType(value: JsonValue, type: JsonType): boolean {
  switch (type) {
    case 'string':
      return typeof value === 'string';
    case 'boolean':
      return typeof value === 'boolean';
    case 'null':
      return value === null;
    case 'object':
      return value instanceof Map;
    case 'array':
      return Array.isArray(value);
    case 'number':
      return typeof value === 'number' || value instanceof JsonNumber;
    case 'integer':
      return value instanceof JsonNumber ? decimalOf(value.text).exponent >= 0 : Number.isInteger(value);
  }
}

/** The same text for equal values, whatever the order of their keys or the spelling of their numbers. */
export function canonical(value: JsonValue): string {
  if (typeof value === 'string') return `"${value.length}:${value}`;
  if (typeof value === 'number') return String(value);
  if (value instanceof JsonNumber) {
    // One that is only spelt unusually, such as 1.0, must equal the plain number.
    const plain = String(Number(value.text));
    const [exact, rounded] = [value.text, plain].map((text) => Object.values(decimalOf(text)).join('e'));
    return exact === rounded ? plain : `#${exact}`;
  }
  if (Array.isArray(value)) return `[${value.map(canonical).join()}]`;
  if (!(value instanceof Map)) return String(value);
  let text = '{';
  for (const key of [...value.keys()].toSorted())
    text += `${key.length}:${key}${canonical(value.get(key)!)},`;
  return `${text}}`;
}

export function codePointCount(text: string): number {
  let count = text.length;
  for (let i = 0; i < text.length; i++) if ((text.charCodeAt(i) & 0xfc00) === 0xdc00) count--;
  return count;
}
