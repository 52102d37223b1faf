import type { Command } from 'commander';
import { toJson } from '../tools/output/terminal.ts';
import { PATHS_HELP, requirePaths, outputOption } from '../tool-options.ts';

const HELP = `
Exits 0 if every object is accepted and resolved, 1 if not, and 2 for a wrong call. Warnings do not count.

Examples:
  sluice check manifests/
  sluice check --partial teams/orders/
  helm template ./shop | sluice check - -o json
  kustomize build overlays/prod | sluice check - -o github`;

async function check(
  paths: string[],
  { output, partial }: { output: 'text' | 'json' | 'github'; partial?: boolean },
): Promise<void> {
  requirePaths(paths);
  const { checkFiles } = await import('../../controller/sources/files/check.ts');
  const { checkAnnotations, checkText } = await import('../tools/lint/text.ts');
  const { findWarnings } = await import('../tools/lint/warnings.ts');
  const result = partial
    ? await (await import('../tools/lint/partial.ts')).checkPartial(paths)
    : await checkFiles(paths, findWarnings);
  process.exitCode = result.problems.length > 0 ? 1 : 0;
  console.log(output === 'json' ? toJson(result) : checkText(result));
  if (output === 'github') for (const line of checkAnnotations(result)) console.log(line);
}

export function register(program: Command): void {
  program
    .command('check')
    .description("compile manifests offline, and print each object's status and problems")
    .argument('<path...>', PATHS_HELP)
    .option('--partial', 'take references that the files do not hold on trust')
    .addOption(outputOption('text', 'json', 'github'))
    .addHelpText('after', HELP)
    .action(check);
}
