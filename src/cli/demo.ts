import type { Command } from 'commander';

const HELP = `
It needs no cluster, Redis or network. It listens on 127.0.0.1:8080, or on a free port if that is taken.`;

export function register(program: Command): void {
  program
    .command('demo')
    .description(
      'start sample backends behind a gateway with auth and a rate limit, and print curl lines to try',
    )
    .addHelpText('after', HELP)
    .action(async () => (await import('./demo/start.ts')).startDemo());
}
