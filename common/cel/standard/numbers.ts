import { fail, type Operation, UnsignedInt } from './library.ts';

const SIGNED = /^[+-]?\d+$/;
const UNSIGNED = /^\d+$/;
const DECIMAL = /^[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?$/i;
const NOT_FINITE = /^(?:[+-]?inf(?:inity)?|nan)$/i;
const MAX_DIGITS = 20;

export function checkedInt(value: bigint): bigint {
  return BigInt.asIntN(64, value) === value ? value : fail('The integer overflows');
}

/** The value of an int, a uint or a double. */
export function numberOf(value: unknown): bigint | number | undefined {
  if (typeof value === 'bigint' || typeof value === 'number') return value;
  return value instanceof UnsignedInt ? value.valueOf() : undefined;
}

/** `BigInt` alone reads an empty string as 0, takes other bases, and is slow on a long one. */
function parseInteger(text: string, form: RegExp): bigint {
  const fits = text.length <= MAX_DIGITS || text.replace(/^[+-]?0*/, '').length <= MAX_DIGITS;
  return fits && form.test(text) ? BigInt(text) : fail('The text is not an integer');
}

export const NUMBER_FUNCTIONS: Record<string, Operation> = {
  int(value) {
    if (typeof value === 'string') return checkedInt(parseInteger(value, SIGNED));
    if (typeof value !== 'number') return undefined;
    return Math.abs(value) < 2 ** 63 ? BigInt(Math.trunc(value)) : fail('The integer overflows');
  },
  uint(value) {
    if (typeof value === 'string') return new UnsignedInt(parseInteger(value, UNSIGNED));
    return typeof value === 'number' && value < 0 ? fail('The number is negative') : undefined;
  },
  double(value) {
    if (typeof value !== 'string' || NOT_FINITE.test(value)) return undefined;
    const number = DECIMAL.test(value) ? Number(value) : Number.NaN;
    return Number.isFinite(number) ? number : fail('The text is not a double');
  },
};
