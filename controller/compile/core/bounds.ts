import { durationMs, quantityBytes } from '../../../crds/fields/units.ts';
import { invalid } from './compile-error.ts';

/** In milliseconds. */
export function durationWithin(text: string, least: string, most: string, field: string): number {
  const ms = durationMs(text);
  if (ms >= durationMs(least) && ms <= durationMs(most)) return ms;
  throw invalid(field, `${text} is out of range; write a duration from ${least} to ${most}`);
}

/** In bytes. */
export function sizeUpTo(quantity: string | number, most: string, field: string): number {
  const bytes = quantityBytes(quantity);
  if (bytes >= 1 && bytes <= quantityBytes(most)) return bytes;
  throw invalid(field, `${quantity} is out of range; write a size from 1 to ${most}`);
}

/** In milliseconds since the epoch. */
export function calendarTime(text: string, field: string): number {
  const time = Date.parse(text);
  // Date.parse rolls a day such as 30 February over into the next month.
  const day = text.slice(0, 10);
  if (!Number.isNaN(time) && new Date(day).toISOString().startsWith(day)) return time;
  throw invalid(field, `${text} is not in the calendar; write a real date and time`);
}
