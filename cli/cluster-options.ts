import type { Command } from 'commander';
import { parseName } from './options.ts';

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
