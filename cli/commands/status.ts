import type { Command } from 'commander';
import type { ClusterFlags } from '../tools/inventory/cluster.ts';
import { Page, toJson } from '../tools/output/terminal.ts';
import type { ControllerPlace } from '../tools/status/proxies.ts';
import { addClusterOptions, outputOption, reporting } from '../tool-options.ts';
import { parseName } from '../options.ts';

interface Flags extends ClusterFlags, ControllerPlace {
  strict?: boolean;
  output: 'text' | 'json';
}

async function run(flags: Flags): Promise<void> {
  const { connect, loadCluster } = await import('../tools/inventory/cluster.ts');
  const { readProxies } = await import('../tools/status/proxies.ts');
  const { statusReport } = await import('../tools/status/report.ts');
  const { writeStatus } = await import('../tools/status/text.ts');
  const connection = await connect(flags);
  try {
    const [inventory, proxies] = await Promise.all([loadCluster(connection), readProxies(connection, flags)]);
    const report = await statusReport(inventory, proxies, flags.namespace);
    if (flags.strict && report.problems.length > 0) process.exitCode = 1;
    console.log(flags.output === 'json' ? toJson(report) : String(writeStatus(new Page(), report)));
  } finally {
    await connection.client.close();
  }
}

export function register(program: Command): void {
  const command = program
    .command('status')
    .description("show a cluster's Gateways, routes, policies and proxies, with their problems first");
  addClusterOptions(command, 'show only this namespace, and the Gateways that it uses (default: all)')
    .option('--controller-name <name>', "the controller's --name, which is the chart's", parseName, 'sluice')
    .option('--controller-namespace <name>', "the controller's namespace (default: search)", parseName)
    .option('--strict', 'exit 1 if there is a problem')
    .addOption(outputOption('text', 'json'))
    .action((flags: Flags) => reporting(() => run(flags)));
}
