import { readFileSync } from 'node:fs';
import { findPackageJSON } from 'node:module';
import { Command, CommanderError } from 'commander';
import { CommandError } from './errors.ts';
import { followLauncher } from './lifecycle.ts';

const COMMANDS: Record<string, () => Promise<{ register(program: Command): void }>> = {
  demo: () => import('./commands/demo.ts'),
  run: () => import('./commands/run.ts'),
  check: () => import('./commands/check.ts'),
  explain: () => import('./commands/explain.ts'),
  test: () => import('./commands/test.ts'),
  status: () => import('./commands/status.ts'),
  import: () => import('./commands/import.ts'),
  dashboard: () => import('./commands/dashboard.ts'),
  key: () => import('./commands/key.ts'),
  controller: () => import('./commands/controller.ts'),
  proxy: () => import('./commands/proxy.ts'),
};

const { version } = JSON.parse(readFileSync(findPackageJSON(import.meta.url)!, 'utf8')) as {
  version: string;
};

const program = new Command('sluice')
  .description('A Kubernetes Gateway API controller and its own proxy.')
  .version(version)
  .showHelpAfterError('(add --help for usage)')
  .addHelpText('after', '\nStart with `sluice demo`, then serve your own manifests with `sluice run PATH`.')
  .exitOverride();

// Only the command that is called is loaded, so that a proxy carries none of the others.
const called = Object.entries(COMMANDS).filter(([name]) => name === process.argv[2]);
for (const [, load] of called.length > 0 ? called : Object.entries(COMMANDS))
  (await load()).register(program);

followLauncher();

try {
  await program.parseAsync();
} catch (error) {
  if (error instanceof CommanderError) process.exit(error.exitCode === 0 ? 0 : 2);
  if (!(error instanceof CommandError)) throw error;
  process.stderr.write(`error: ${error.message}\n`, () => process.exit(error.exitCode));
}
