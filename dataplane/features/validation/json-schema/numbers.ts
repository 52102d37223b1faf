import type { SchemaNode } from '../../../../common/config/validation.ts';
import { JsonNumber } from '../../../http/bodies/json.ts';

const MAX_NUMBER_LENGTH = 400;

const INTEGER_FORMATS = new Map([
  ['int32', ['-2147483648', '2147483647']],
  ['int64', ['-9223372036854775808', '9223372036854775807']],
]);

/** `digits` times ten to the `exponent`. The digits carry the sign, and end in zero only if they are `0`. */
interface Decimal {
  digits: string;
  exponent: number;
}

export function decimalOf(text: string): Decimal {
  const [mantissa = '', power = '0'] = text.split(/e/i);
  const [whole = '', fraction = ''] = mantissa.split('.');
  const all = (whole + fraction).replace(/^-?0*/, '');
  let end = all.length;
  while (all[end - 1] === '0') end--;
  if (end === 0) return { digits: '0', exponent: 0 };
  const sign = text.startsWith('-') ? '-' : '';
  return { digits: sign + all.slice(0, end), exponent: Number(power) - fraction.length + all.length - end };
}

/** Both as integers, in the same unit. */
function aligned(left: string, right: string): [bigint, bigint] {
  const [a, b] = [decimalOf(left), decimalOf(right)];
  const unit = Math.min(a.exponent, b.exponent);
  const scale = ({ digits, exponent }: Decimal): bigint => BigInt(digits) * 10n ** BigInt(exponent - unit);
  return [scale(a), scale(b)];
}

/** Exact. Rounding keeps order, so only a tie between the doubles needs the digits. */
function compare(value: number | JsonNumber, double: number, bound: string): number {
  const limit = Number(bound);
  if (double !== limit) return double - limit;
  if (textOf(value) === bound) return 0;
  const [a, b] = aligned(textOf(value), bound);
  return Number(a - b);
}

function textOf(value: number | JsonNumber): string {
  return value instanceof JsonNumber ? value.text : String(value);
}

/** A backend may read a number exactly or as a double, so it must pass both ways. */
export function numberFault(node: SchemaNode, value: number | JsonNumber): string | undefined {
  const double = value instanceof JsonNumber ? Number(value.text) : value;
  const { minimum, maximum, exclusiveMinimum: above, exclusiveMaximum: below, multipleOf, format } = node;
  if (minimum !== undefined && compare(value, double, minimum) < 0) return `must be at least ${minimum}`;
  if (maximum !== undefined && compare(value, double, maximum) > 0) return `must be at most ${maximum}`;
  if (above !== undefined && double <= Number(above)) return `must be more than ${above}`;
  if (below !== undefined && double >= Number(below)) return `must be less than ${below}`;
  if (multipleOf !== undefined) {
    const [a, b] = aligned(textOf(value), multipleOf);
    if (a % b !== 0n) return `must be a multiple of ${multipleOf}`;
  }
  const range = format === undefined ? undefined : INTEGER_FORMATS.get(format);
  if (range && (compare(value, double, range[0]!) < 0 || compare(value, double, range[1]!) > 0)) {
    return `must fit in an ${format}`;
  }
  return undefined;
}

/** False for a number that a double turns into infinity or zero. What is left is cheap to work with exactly. */
export function isInRange({ text }: JsonNumber): boolean {
  if (text.length > MAX_NUMBER_LENGTH) return false;
  const double = Number(text);
  return Number.isFinite(double) && (double !== 0 || decimalOf(text).digits === '0');
}
