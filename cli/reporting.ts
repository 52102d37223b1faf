import { Option } from 'commander';
import { InputError } from './tools/input-error.ts';
import { inert } from './tools/output/terminal.ts';
import { CommandError } from './errors.ts';

/** The first format is the default. */
export function outputOption(...formats: string[]): Option {
  return new Option('-o, --output <format>', 'how to print the result').choices(formats).default(formats[0]);
}

/** Turns a fault in the user's input into the command's error. */
export async function reporting<T>(
  work: () => Promise<T>,
  Failure: typeof CommandError = CommandError,
): Promise<T> {
  try {
    return await work();
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    throw new Failure([error.message, ...error.details.map((line) => `  ${line}`)].map(inert).join('\n'));
  }
}
