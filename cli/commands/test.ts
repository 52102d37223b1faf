import { writeFile } from 'node:fs/promises';
import type { Command } from 'commander';
import { Page, toJson } from '../tools/output/terminal.ts';
import { blaming, UsageError } from '../errors.ts';
import { repeatable } from '../options.ts';
import { PATHS_HELP, requirePaths, outputOption, reporting } from '../tool-options.ts';

const HELP = `
Exits 0 if every case passes, 1 if not, and 2 for a wrong call or a file of cases that is not valid.

Examples:
  sluice test tests/*.yaml --junit report.xml
  helm template ./shop | sluice test tests/shop.yaml -f -`;

interface Flags {
  filename?: string[];
  online?: boolean;
  junit?: string;
  output: 'text' | 'json' | 'junit' | 'github';
}

async function run(
  files: string[],
  { filename: manifests = [], online, output, junit: junitFile }: Flags,
): Promise<void> {
  requirePaths(manifests);
  const { readSuites } = await import('../tools/cases/suite.ts');
  const { runSuites } = await import('../tools/cases/run.ts');
  const { junit, testAnnotations, writeTestReport } = await import('../tools/cases/reports.ts');
  const suites = await reporting(async () => (await Promise.all(files.map(readSuites))).flat(), UsageError);
  const report = await reporting(() => runSuites(suites, { manifests, online }));
  process.exitCode = report.failed > 0 ? 1 : 0;
  if (output === 'json') console.log(toJson(report));
  else if (output === 'junit') console.log(junit(report));
  else console.log(String(writeTestReport(new Page(), report)));
  if (output === 'github') for (const line of testAnnotations(report)) console.log(line);
  if (junitFile !== undefined) await blaming('--junit', () => writeFile(junitFile, `${junit(report)}\n`));
}

export function register(program: Command): void {
  program
    .command('test')
    .description("run request cases against manifests, through the proxy's pipeline with stand-in backends")
    .argument('<file...>', 'YAML files of RequestTests')
    .option('-f, --filename <path>', `${PATHS_HELP}, besides spec.manifests; repeatable`, repeatable)
    .option('--online', 'let AuthPolicies call their issuers and authorizers')
    .option('--junit <file>', 'also write a JUnit report there')
    .addOption(outputOption('text', 'json', 'junit', 'github'))
    .addHelpText('after', HELP)
    .action(run);
}
