import { Duration, fail, type Operation } from './library.ts';
import { checkedInt } from './numbers.ts';

const MS = 1_000_000n;
const SECOND = 1000n * MS;
const DAY_MS = 86_400_000;
/** The years 1 to 9999. */
const EARLIEST = -62_135_596_800n * SECOND;
const LATEST = 253_402_300_800n * SECOND - 1n;
const MAX_DURATION_LENGTH = 64;
const MAX_ZONES = 64;

const UNITS: Record<string, bigint> = {
  ns: 1n,
  us: 1000n,
  '\u00b5s': 1000n,
  '\u03bcs': 1000n,
  ms: MS,
  s: SECOND,
  m: 60n * SECOND,
  h: 3600n * SECOND,
};
const DURATION_PART = /(?=\.?\d)(\d*)(?:\.(\d*))?([nu\u00b5\u03bcm]?s|m|h)/gy;
const RFC_3339 = /^(\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d)(?:\.(\d+))?(?:Z|([+-](?:[01]\d|2[0-3]):[0-5]\d))$/i;
const OFFSET = /^([+-]?)(\d\d?):([0-5]\d)(?::(\d\d))?$/;

/** The library's timestamp is a Date. This holds what is finer than its milliseconds. */
type Timestamp = Date & { nanos?: bigint };

function timestamp(nanos: bigint): Timestamp {
  if (nanos < EARLIEST || nanos > LATEST) fail('The timestamp is out of range');
  const rest = (nanos - EARLIEST) % MS;
  return Object.assign(new Date(Number((nanos - rest) / MS)), { nanos: rest });
}

function duration(nanos: bigint): InstanceType<typeof Duration> {
  return new Duration(checkedInt(nanos) / SECOND, Number(nanos % SECOND));
}

/** The length of a duration, or a timestamp's distance from 1970. */
export function nanosOf(value: unknown): bigint | undefined {
  if (value instanceof Date) return BigInt(value.getTime()) * MS + ((value as Timestamp).nanos ?? 0n);
  return value instanceof Duration ? value.seconds * SECOND + BigInt(value.nanos) : undefined;
}

/** Adds or subtracts, for the pairs of timestamps and durations that CEL allows. */
export function shiftTime(left: unknown, right: unknown, sign: 1n | -1n): unknown {
  const [from, by] = [nanosOf(left), nanosOf(right)];
  if (from === undefined || by === undefined) return undefined;
  const timestamps = Number(left instanceof Date) + Number(right instanceof Date) * Number(sign);
  if (timestamps === 0) return duration(from + sign * by);
  return timestamps === 1 ? timestamp(from + sign * by) : fail('No such overload');
}

function fractionOf(digits: string, unit: bigint): bigint {
  return (BigInt(digits) * unit) / 10n ** BigInt(digits.length);
}

function parseDuration(text: string): bigint {
  if (text.length > MAX_DURATION_LENGTH) fail('The duration is too long');
  const parts = text.replace(/^[+-]/, '');
  if (parts === '0') return 0n;
  let nanos = 0n;
  let length = 0;
  for (const [part, whole, fraction = '', unit] of parts.matchAll(DURATION_PART)) {
    nanos += BigInt(whole!) * UNITS[unit!]! + fractionOf(fraction, UNITS[unit!]!);
    length += part.length;
  }
  if (length === 0 || length < parts.length) fail('The text is not a duration');
  return text.startsWith('-') ? -nanos : nanos;
}

function parseTimestamp(text: string): bigint {
  const [, written = '', fraction = '', offset] = RFC_3339.exec(text) ?? fail('The text is not RFC 3339');
  const clock = written.toUpperCase();
  const date = new Date(`${clock}Z`);
  // Date takes 30 February for a day in March.
  if (!date.toISOString().startsWith(clock)) fail('There is no such time');
  const ms = date.getTime() - (offset === undefined ? 0 : offsetMs(offset)!);
  return BigInt(ms) * MS + fractionOf(fraction.slice(0, 9), SECOND);
}

function offsetMs(text: string): number | undefined {
  const [, sign, hours, minutes, seconds = 0] = OFFSET.exec(text) ?? [];
  if (hours === undefined) return undefined;
  return (sign === '-' ? -1000 : 1000) * (Number(hours) * 3600 + Number(minutes) * 60 + Number(seconds));
}

const zones = new Map<string, Intl.DateTimeFormat>();

function namedOffsetMs(timeZone: string, at: Date): number {
  let format = zones.get(timeZone);
  if (format === undefined) {
    format = new Intl.DateTimeFormat('en-US', { timeZone, timeZoneName: 'longOffset' });
    if (zones.size >= MAX_ZONES) zones.clear();
    zones.set(timeZone, format);
  }
  return offsetMs(format.format(at).split('GMT')[1]!) ?? 0;
}

/** `read` is given a Date whose UTC fields are the zone's, so the process's own zone plays no part. */
function field(read: (clock: Date) => number, ofDuration?: (nanos: bigint) => bigint): Operation {
  return (value, zone) => {
    if (value instanceof Duration && zone === undefined) return ofDuration?.(nanosOf(value)!);
    if (!(value instanceof Date)) return undefined;
    if (zone === undefined) return BigInt(read(value));
    if (typeof zone !== 'string') return undefined;
    return BigInt(read(new Date(value.getTime() + (offsetMs(zone) ?? namedOffsetMs(zone, value)))));
  };
}

export const TIME_FUNCTIONS: Record<string, Operation> = {
  duration: (text) => (typeof text === 'string' ? duration(parseDuration(text)) : undefined),
  timestamp: (text) => (typeof text === 'string' ? timestamp(parseTimestamp(text)) : undefined),
  getFullYear: field((clock) => clock.getUTCFullYear()),
  getMonth: field((clock) => clock.getUTCMonth()),
  getDate: field((clock) => clock.getUTCDate()),
  getDayOfMonth: field((clock) => clock.getUTCDate() - 1),
  getDayOfWeek: field((clock) => clock.getUTCDay()),
  getDayOfYear: field((clock) => (clock.getTime() - new Date(clock).setUTCMonth(0, 1)) / DAY_MS),
  getHours: field((clock) => clock.getUTCHours()),
  getMinutes: field((clock) => clock.getUTCMinutes()),
  getSeconds: field((clock) => clock.getUTCSeconds()),
  getMilliseconds: field(
    (clock) => clock.getUTCMilliseconds(),
    (nanos) => (nanos % SECOND) / MS,
  ),
};
