import { Optional } from './standard/library.ts';

const MAX_STEPS = 200_000;
const CHARACTERS_PER_STEP = 16;
const OVER_BUDGET = new Error(`The expression took more than ${MAX_STEPS} steps`);

/** The maps that expressions have built. All others have only string keys. */
export const literalMaps = new WeakSet<object>();

let stepsLeft = 0;

export function resetBudget(): void {
  stepsLeft = MAX_STEPS;
}

export function isOverBudget(): boolean {
  return stepsLeft < 0;
}

/** A function whose work or result can outgrow its operands pays before it begins. */
export function spend(steps: number): void {
  stepsLeft -= steps;
  if (stepsLeft < 0) throw OVER_BUDGET;
}

export function spendCharacters(count: number): void {
  spend(Math.floor(count / CHARACTERS_PER_STEP));
}

/** A value costs its size, which bounds both the work done on it and the memory that it takes. */
export function charge(value: unknown): unknown {
  spend(1);
  if (typeof value === 'string' || value instanceof Uint8Array) spendCharacters(value.length);
  else if (Array.isArray(value)) value.forEach(charge);
  else if (value instanceof Map && literalMaps.has(value)) value.forEach(charge);
  else if (value instanceof Optional && value.hasValue()) charge(value.value());
  else if (value?.constructor === Object) Object.values(value).forEach(charge);
  return value;
}

/** For work that reads all of a value. `charge` leaves out the request's maps, as most uses read one key. */
export function chargeWhole(value: unknown): void {
  if (!Array.isArray(value) && !(value instanceof Map)) return void charge(value);
  spend(1);
  value.forEach((member: unknown, key: unknown) => {
    if (typeof key === 'string') spendCharacters(key.length);
    chargeWhole(member);
  });
}
