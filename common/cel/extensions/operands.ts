// An operand of type `dyn` passes the checker, so each function tests its own.
import { fail } from '../standard/library.ts';

/** Takes the operands, a receiver first unless it is a namespace. Throws a CEL error. */
export type Extension = (...operands: unknown[]) => unknown;

export function mismatch(): never {
  return fail('No such overload');
}

export function text(value: unknown): string {
  return typeof value === 'string' ? value : mismatch();
}

export function int(value: unknown): bigint {
  return typeof value === 'bigint' ? value : mismatch();
}

export function bool(value: unknown): boolean {
  return typeof value === 'boolean' ? value : mismatch();
}

export function list(value: unknown): readonly unknown[] {
  return Array.isArray(value) ? value : mismatch();
}

/** A negative count means no limit. */
export function atMost(count: unknown = -1n): number {
  return int(count) < 0 ? Infinity : Number(count);
}
