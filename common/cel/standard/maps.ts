import { literalMaps, spend } from '../budget.ts';
import { fail, Optional, UnsignedInt } from './library.ts';
import { numberOf } from './numbers.ts';

const KEYS_PER_STEP = 16;
const NO_KEY = Symbol('no key');

export function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && Object.getPrototypeOf(value) === Object.prototype;
}

export function asMap(value: unknown): Map<unknown, unknown> | undefined {
  if (value instanceof Map) return value;
  return isRecord(value) ? new Map(Object.entries(value)) : undefined;
}

/** A key or an index as the container holds it: 1, 1u and 1.0 are the same key, and '1' is another. */
export function keyIn(container: unknown, key: unknown): unknown {
  if (typeof key === 'string') return key;
  if (container instanceof Optional) return container.hasValue() ? keyIn(container.value(), key) : key;
  if (isRecord(container)) return NO_KEY;
  const number = numberOf(key);
  if (number === undefined || (typeof number === 'number' && !Number.isInteger(number))) return key;
  const whole = BigInt(number);
  if (!(container instanceof Map) || container.has(whole) || !literalMaps.has(container)) return whole;
  spend(Math.floor(container.size / KEYS_PER_STEP));
  return container.keys().find((each) => numberOf(each) === whole) ?? whole;
}

export function newMap(entries: readonly (readonly [unknown, unknown])[]): Map<unknown, unknown> {
  const map = new Map<unknown, unknown>();
  const seen = new Set<unknown>();
  literalMaps.add(map);
  for (const [key, value] of entries) {
    const type = typeof key;
    if (type !== 'string' && type !== 'bigint' && type !== 'boolean' && !(key instanceof UnsignedInt))
      fail('A key must be a string, an int, a uint or a bool');
    if (seen.has(numberOf(key) ?? key)) fail('A key is repeated');
    seen.add(numberOf(key) ?? key);
    map.set(key, value);
  }
  return map;
}
