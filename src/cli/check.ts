import { type Command, Option } from 'commander';
import { PATHS_HELP, requirePaths } from './paths.ts';

const HELP = `
Exits 0 if every object is accepted and resolved, 1 if not, and 2 for a wrong call.

Examples:
  sluice check manifests/
  helm template ./shop | sluice check - -o json`;

async function check(paths: string[], { output }: { output: 'text' | 'json' }): Promise<void> {
  requirePaths(paths);
  const { checkFiles } = await import('../controller/sources/files/check.ts');
  const { checkJson, checkText } = await import('./check-output.ts');
  const result = await checkFiles(paths);
  process.exitCode = result.problems.length > 0 ? 1 : 0;
  console.log(output === 'json' ? checkJson(result) : checkText(result));
}

export function register(program: Command): void {
  program
    .command('check')
    .description("compile manifests offline, and print each object's status and problems")
    .argument('<path...>', PATHS_HELP)
    .addOption(
      new Option('-o, --output <format>', 'how to print the result')
        .choices(['text', 'json'])
        .default('text'),
    )
    .addHelpText('after', HELP)
    .action(check);
}
