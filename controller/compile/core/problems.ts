import type { Condition, Problem, Report } from './contract.ts';
import { fitted } from './graph/compact.ts';

/** The API allows 32,768 characters, but a route repeats its conditions for each of up to 32 parents. */
const MAX_MESSAGE_LENGTH = 2048;
const MAX_QUOTE_LENGTH = 80;

/** What is wrong with one object. The message says how to fix it, and never quotes a secret. */
export class CompileError extends Error {
  /** The reason of the condition that reports it. */
  readonly reason: string;
  /** A path such as `spec.rules[0].backendRefs[1].name`. */
  readonly field: string;

  constructor(reason: string, field: string, message: string) {
    super(message);
    this.reason = reason;
    this.field = field;
  }
}

export function invalid(field: string, message: string): CompileError {
  return new CompileError('Invalid', field, message);
}

export type Attempt<Value> = { value: Value; problem?: undefined } | { value?: undefined; problem: Problem };

export function problem(reason: string, field: string, message: string): Problem {
  return { field, reason, message };
}

/** The text of an unexpected error is left out, as it may quote a Secret. */
export function toProblem(error: unknown, field = 'spec'): Problem {
  if (error instanceof CompileError) return problem(error.reason, error.field, error.message);
  const name = error instanceof Error ? error.name : 'error';
  const message = `compiling this raised an unexpected ${name}; check its shape, and report a fault in Sluice if it is valid`;
  return problem('InternalError', field, message);
}

export function attempt<Value>(compile: () => Value, field?: string): Attempt<Value> {
  try {
    return { value: compile() };
  } catch (error) {
    return { problem: toProblem(error, field) };
  }
}

/** Gives what `compile` gives, or adds its fault to `problems`. */
export function noting<Value>(problems: Problem[], field: string, compile: () => Value): Value | undefined {
  const outcome = attempt(compile, field);
  if (outcome.problem) problems.push(outcome.problem);
  return outcome.value;
}

export function unsupported(field: string, message: string): CompileError {
  return new CompileError('UnsupportedValue', field, message);
}

export function oneOf<const Value extends string | number>(
  value: string | number,
  allowed: readonly Value[],
  field: string,
): Value {
  const known = allowed.find((candidate) => candidate === value);
  if (known !== undefined) return known;
  throw unsupported(field, `${quote(value)} is not supported; use one of ${allowed.join(', ')}`);
}

function shorten(text: string, length: number): string {
  return text.length <= length ? text : `${text.slice(0, length - 3).toWellFormed()}...`;
}

export function quote(value: string | number): string {
  return JSON.stringify(typeof value === 'string' ? shorten(value, MAX_QUOTE_LENGTH) : value);
}

export function explain(problems: readonly Problem[]): string {
  return problems.map(({ field, message }) => (field === '' ? message : `${field}: ${message}`)).join('. ');
}

/** Makes the conditions of one generation of an object. */
export class Conditions {
  readonly #generation: number;

  constructor(generation: number) {
    this.#generation = generation;
  }

  of(type: string, holds: boolean, reason: string, message: string): Condition {
    return {
      type,
      status: holds ? 'True' : 'False',
      reason,
      message: shorten(message, MAX_MESSAGE_LENGTH),
      observedGeneration: this.#generation,
    };
  }

  /** True unless there are problems, the first of which gives the reason. */
  unless(type: string, problems: readonly Problem[], messageWhenTrue: string): Condition {
    const [first] = problems;
    return this.of(type, !first, first?.reason ?? type, first ? explain(problems) : messageWhenTrue);
  }

  resolvedRefs(problems: readonly Problem[]): Condition {
    return this.unless('ResolvedRefs', problems, 'Every reference resolves');
  }
}

export function distinct(problems: readonly Problem[]): Problem[] {
  return [...new Map(problems.map((each) => [`${each.field} ${each.message}`, each])).values()];
}

export function report(status: Record<string, unknown>, problems: readonly Problem[]): Report {
  return { status, problems: distinct(problems) };
}

/** The report of one of our own kinds, which deployment tools read without knowing the kind. */
export function readyReport(
  generation: number,
  problems: readonly Problem[],
  messageWhenReady: string,
  rest?: Record<string, unknown>,
): Report {
  const conditions = [new Conditions(generation).unless('Ready', problems, messageWhenReady)];
  return report({ observedGeneration: generation, conditions, ...rest }, problems);
}

export function present<Value>(...values: (Value | undefined)[]): Value[] {
  return fitted(values.filter((value) => value !== undefined));
}
