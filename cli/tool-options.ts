import { type Command, Option } from 'commander';
import { parseName } from './options.ts';
import { statSync } from 'node:fs';
import { readFailure, STDIN } from '../controller/sources/files/scan.ts';
import { UsageError, CommandError } from './errors.ts';
import { InputError } from './tools/input-error.ts';
import { inert } from './tools/output/terminal.ts';

/** kubectl's flags, for a command that reads a cluster. */
export function addClusterOptions(
  command: Command,
  namespaceHelp = "where to look if your rights do not span the cluster (default: the context's)",
): Command {
  return command
    .option('--kubeconfig <file>', 'default: $KUBECONFIG, then ~/.kube/config')
    .option('--context <name>', "default: the kubeconfig's current context")
    .option('-n, --namespace <name>', namespaceHelp, parseName);
}

export const PATHS_HELP = 'YAML or JSON files, folders of them, or - for standard input';

export function requirePaths(paths: readonly string[]): void {
  for (const path of paths) {
    try {
      if (path !== STDIN) statSync(path);
    } catch (error) {
      throw new UsageError(`${path}: ${readFailure(error)}`);
    }
  }
}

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
