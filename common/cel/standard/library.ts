import { createRequire } from 'node:module';

// Required as `environment.ts` does, since Node cannot require a module while an import of it is under way.
const require = createRequire(import.meta.url);

export const { Duration, UnsignedInt } =
  require('@marcbachmann/cel-js/evaluator') as typeof import('@marcbachmann/cel-js/evaluator');
export const { Optional } = require('@marcbachmann/cel-js') as typeof import('@marcbachmann/cel-js');

/** Takes the operands, a receiver first. Gives `undefined` to leave them to the library, and throws a CEL error. */
export type Operation = (first: unknown, second?: unknown, third?: unknown) => unknown;

export function fail(message: string): never {
  throw new RangeError(message);
}
