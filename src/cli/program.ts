import { readFileSync } from 'node:fs';
import { Command, CommanderError } from 'commander';
import { CommandError } from './errors.ts';
import { followLauncher } from './lifecycle.ts';

const COMMANDS: Record<string, () => Promise<{ register(program: Command): void }>> = {
  demo: () => import('./demo.ts'),
  run: () => import('./run.ts'),
  check: () => import('./check.ts'),
  explain: () => import('./explain.ts'),
  test: () => import('./test.ts'),
  status: () => import('./status.ts'),
  import: () => import('./import.ts'),
  dashboard: () => import('./dashboard.ts'),
  key: () => import('./key.ts'),
  controller: () => import('./controller.ts'),
  proxy: () => import('./proxy.ts'),
};

const { version } = JSON.parse(readFileSync(new URL('../../package.json', import.meta.url), 'utf8')) as {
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
