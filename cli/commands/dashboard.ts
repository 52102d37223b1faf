import { type Command, InvalidArgumentError, Option } from 'commander';
import type { DashboardOptions } from '../../web/dashboard/start.ts';
import { addClusterOptions, reporting } from '../tool-options.ts';
import { onShutdown } from '../lifecycle.ts';
import { parseIpPort } from '../options.ts';

const HELP = `
It listens on 127.0.0.1 only, changes nothing, and never asks for a Secret.

Examples:
  sluice dashboard --context staging
  sluice dashboard --admin 127.0.0.1:9090    beside: sluice run gateway.yaml --admin 127.0.0.1:9090`;

function parsePort(text: string): number {
  if (/^\d{1,5}$/.test(text) && Number(text) <= 65_535) return Number(text);
  throw new InvalidArgumentError('Give a port from 0 to 65535.');
}

async function dashboard(options: DashboardOptions): Promise<void> {
  const { startDashboard } = await import('../../web/dashboard/start.ts');
  const { url, close } = await reporting(() => startDashboard(options));
  onShutdown(close);
  console.log(`The dashboard is at ${url}\nPress Ctrl-C to stop.`);
}

export function register(program: Command): void {
  addClusterOptions(program.command('dashboard'))
    .description(
      'serve a read-only page of routes, traffic and APIs, from a cluster or a running `sluice run`',
    )
    .addOption(
      new Option('--admin <ip:port>', 'read the `sluice run` that has this --admin, and no cluster')
        .argParser(parseIpPort)
        .conflicts(['kubeconfig', 'context', 'namespace']),
    )
    .option('--port <port>', 'where to serve (default: 9080, or a free port if that is taken)', parsePort)
    .addHelpText('after', HELP)
    .action(dashboard);
}
