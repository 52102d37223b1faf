import { Parsed } from '../extensions/types.ts';
import { fail, type Operation, Optional } from './library.ts';
import { asMap, isRecord, keyIn } from './maps.ts';
import { checkedInt, numberOf } from './numbers.ts';
import { compareStrings } from './strings.ts';
import { nanosOf, shiftTime } from './time.ts';

/** NaN if either is. An integer that meets a double becomes one. */
function compareNumbers(left: bigint | number, right: bigint | number): number {
  if (typeof left !== typeof right) return compareNumbers(Number(left), Number(right));
  if (left === right) return 0;
  if (left < right) return -1;
  return left > right ? 1 : Number.NaN;
}

/** `undefined` for values that have no order between them. */
function compare(left: unknown, right: unknown): number | undefined {
  const number = numberOf(left);
  if (number !== undefined) {
    const other = numberOf(right);
    return other === undefined ? undefined : compareNumbers(number, other);
  }
  if (typeof left === 'string' && typeof right === 'string') return compareStrings(left, right);
  if (typeof left === 'boolean' && typeof right === 'boolean') return Number(left) - Number(right);
  if (left instanceof Uint8Array && right instanceof Uint8Array) return Buffer.compare(left, right);
  const [from, to] = [nanosOf(left), nanosOf(right)];
  if (from === undefined || to === undefined || left instanceof Date !== right instanceof Date)
    return undefined;
  return compareNumbers(from, to);
}

export function order(left: unknown, right: unknown): number {
  return compare(left, right) ?? fail('The values have no order');
}

/** Values of different types are unequal, except that numbers compare by value. */
export function equals(left: unknown, right: unknown): boolean {
  if (left === right) return true;
  if (typeof left === 'string') return false;
  if (Array.isArray(left)) {
    if (!Array.isArray(right) || left.length !== right.length) return false;
    return left.every((item, i) => equals(item, right[i]));
  }
  if (left instanceof Optional && right instanceof Optional)
    return left.hasValue() && right.hasValue() && equals(left.value(), right.value());
  if (left instanceof Parsed) return left.equals(right);
  const map = asMap(left);
  if (map === undefined) return compare(left, right) === 0;
  const other = asMap(right);
  if (map.size !== other?.size) return false;
  return map.entries().every(([key, value]) => equals(value, other.get(keyIn(other, key))));
}

function contains(item: unknown, container: unknown): boolean | undefined {
  if (Array.isArray(container)) return container.some((each) => equals(item, each));
  if (container instanceof Map) return container.get(keyIn(container, item)) !== undefined;
  return isRecord(container) ? typeof item === 'string' && Object.hasOwn(container, item) : undefined;
}

/** The one quotient that overflows is that of the least int and -1. */
function checkQuotient(left: unknown, right: unknown): undefined {
  if (typeof left === 'bigint' && right === -1n) checkedInt(-left);
}

export const BINARY_OPERATORS: Record<string, Operation> = {
  '==': equals,
  '!=': (left, right) => !equals(left, right),
  '<': (left, right) => order(left, right) < 0,
  '<=': (left, right) => order(left, right) <= 0,
  '>': (left, right) => order(left, right) > 0,
  '>=': (left, right) => order(left, right) >= 0,
  in: contains,
  '/': checkQuotient,
  '%': checkQuotient,
  '+'(left, right) {
    if (typeof left !== 'object') return undefined;
    return Array.isArray(left) && Array.isArray(right) ? left.concat(right) : shiftTime(left, right, 1n);
  },
  '-': (left, right) => (typeof left === 'object' ? shiftTime(left, right, -1n) : undefined),
};

export function negate(value: unknown): bigint | undefined {
  return typeof value === 'bigint' ? checkedInt(-value) : undefined;
}
