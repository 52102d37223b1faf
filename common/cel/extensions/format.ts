import { chargeWhole } from '../budget.ts';
import { fail } from '../standard/library.ts';
import { asMap } from '../standard/maps.ts';
import { numberOf } from '../standard/numbers.ts';
import { compareStrings } from '../standard/strings.ts';
import { nanosOf } from '../standard/time.ts';
import { mismatch } from './operands.ts';

const CLAUSE = /%(?:%|(?:\.(\d+))?([^]?))/g;
const MAX_PRECISION = 100;
const SECOND = 1_000_000_000n;

/** With no exponent. */
function decimal(value: bigint | number): string {
  const [, sign, first, rest = '', exponent] = /^(-?)(\d)(?:\.(\d+))?e(.+)$/.exec(String(value)) ?? [];
  if (exponent === undefined) return Object.is(value, -0) ? '-0' : String(value);
  const power = Number(exponent);
  return (
    sign! + (power < 0 ? `0.${'0'.repeat(-power - 1)}${first}${rest}` : first! + rest.padEnd(power, '0'))
  );
}

function fraction(nanos: bigint): string {
  return `.${String(nanos).padStart(9, '0')}`.replace(/\.?0*$/, '');
}

function show(value: unknown): string {
  if (typeof value === 'string' || typeof value === 'boolean' || value === null) return String(value);
  const number = numberOf(value);
  if (number !== undefined) return decimal(number);
  if (value instanceof Uint8Array) return Buffer.from(value).toString();
  if (Array.isArray(value)) return `[${value.map(show).join(', ')}]`;
  const map = asMap(value);
  if (map !== undefined) {
    const members = Array.from(map, ([key, member]) => [show(key), show(member)] as const);
    members.sort(([left], [right]) => compareStrings(left, right));
    return `{${members.map((member) => member.join(': ')).join(', ')}}`;
  }
  const nanos = nanosOf(value);
  if (nanos === undefined) {
    const isType = String(value).startsWith('Type<');
    return isType ? (value as { name: string }).name : mismatch();
  }
  if (value instanceof Date)
    return `${value.toISOString().slice(0, 19)}${fraction(((nanos % SECOND) + SECOND) % SECOND)}Z`;
  const length = nanos < 0 ? -nanos : nanos;
  return `${nanos < 0 ? '-' : ''}${length / SECOND}${fraction(length % SECOND)}s`;
}

/** JavaScript rounds a tie away from zero, and CEL to the even digit. */
function rounded(value: number, method: 'toFixed' | 'toExponential', precision: number): string {
  if (!Number.isFinite(value)) return String(value);
  if (method === 'toFixed' && Math.abs(value) >= 1e21) return BigInt(value) + (0).toFixed(precision).slice(1);
  const [digits = '', exponent] = value[method](MAX_PRECISION).split('e');
  const end = digits.indexOf('.') + 1 + precision;
  const kept = digits.slice(0, end).replace(/\.$/, '');
  const roundsDown = /^50*$/.test(digits.slice(end)) && /[02468]$/.test(kept);
  const result = roundsDown ? kept + (exponent ? `e${exponent}` : '') : value[method](precision);
  return result.replace(/(?<=e[+-])\d$/, '0$&');
}

function inBase(value: unknown, base: number): string {
  const number = numberOf(value);
  return typeof number === 'bigint' ? number.toString(base) : mismatch();
}

function hex(value: unknown): string {
  const hasBytes = typeof value === 'string' || value instanceof Uint8Array;
  return hasBytes ? Buffer.from(value).toString('hex') : inBase(value, 16);
}

const VERBS: Record<string, (value: unknown, precision: number) => string> = {
  s: show,
  d: (value) => decimal(numberOf(value) ?? mismatch()),
  f: (value, precision) => rounded(Number(numberOf(value) ?? mismatch()), 'toFixed', precision),
  e: (value, precision) => rounded(Number(numberOf(value) ?? mismatch()), 'toExponential', precision),
  b: (value) => inBase(typeof value === 'boolean' ? BigInt(value) : value, 2),
  o: (value) => inBase(value, 8),
  x: hex,
  X: (value) => hex(value).toUpperCase(),
};

export function format(template: string, values: readonly unknown[]): string {
  chargeWhole(values);
  let next = 0;
  return template.replace(CLAUSE, (_, precision: string = '6', verb: string | undefined) => {
    if (verb === undefined) return '%';
    if (Number(precision) > MAX_PRECISION) fail('The precision is too great');
    if (next === values.length) fail('There are too few values');
    return (VERBS[verb] ?? fail('There is no such clause'))(values[next++], Number(precision));
  });
}
