import { readFile } from 'node:fs/promises';
import { hostname } from 'node:os';
import { InvalidArgumentError, Option, type Command } from 'commander';
import type { ServingPlane } from '../../dataplane/runtime/serving-plane.ts';
import type { GatewayOptions } from '../../dataplane/runtime/gateway.ts';
import { parseGatewayName, type GatewayName, type StreamCredentials } from '../../common/config/stream.ts';
import {
  durationOption,
  isEveryInterface,
  listenOption,
  maxMemoryOption,
  parseHttpsUrl,
  workersOption,
  type ListenAddress,
} from '../daemon-options.ts';
import { blaming, UsageError } from '../errors.ts';
import { onShutdown } from '../lifecycle.ts';
import { parseIp, parseName, zoneOption } from '../options.ts';

const LOCAL_CONTROLLER = 'https://127.0.0.1:9443';

interface Flags {
  gateway: GatewayName;
  controller: URL;
  tokenFile?: string;
  caFile?: string;
  kubeconfig?: string;
  controllerNamespace?: string;
  controllerName: string;
  address?: string;
  zone?: string;
  nodeName?: string;
  admin: ListenAddress;
  adminTokenFile?: string;
  linger: number;
  drain: number;
  workers: number;
  maxMemory?: number;
  allowLoopbackBackends?: boolean;
}

export function register(program: Command): void {
  program
    .command('proxy')
    .summary("serve one Gateway with the controller's config")
    .description(
      "Serves one Gateway from the controller's config stream. It is ready after the first whole config, " +
        'and keeps serving the last one while the controller is away.',
    )
    .requiredOption('--gateway <namespace/name>', 'the Gateway to serve', parseGateway)
    .addOption(
      new Option('--controller <url>', 'any replica of the controller, or their Service')
        .argParser(parseHttpsUrl)
        .default(new URL(LOCAL_CONTROLLER), LOCAL_CONTROLLER),
    )
    .option('--token-file <file>', "a token of the Gateway's ServiceAccount; read again as it rotates")
    .option('--ca-file <file>', "the stream's PEM authorities; read again at each connect")
    .addOption(
      new Option(
        '--kubeconfig <file>',
        'outside a cluster: get the token and the authorities with these rights',
      ).conflicts(['tokenFile', 'caFile']),
    )
    .option('--controller-namespace <name>', "with --kubeconfig: the controller's --namespace", parseName)
    .option('--controller-name <name>', "with --kubeconfig: the controller's --name", parseName, 'sluice')
    .option('--address <ip>', 'what listeners bind (default: every interface)', parseIp)
    .addOption(listenOption('--admin', 'serves health, metrics and the admin API', '127.0.0.1:9901'))
    .option('--admin-token-file <file>', 'the admin API also asks for this bearer token; read at each call')
    .addOption(durationOption('--linger', 'after SIGTERM, keep accepting for this long', '5s'))
    .addOption(durationOption('--drain', 'then give requests in flight this long', '25s'))
    .addOption(workersOption())
    .addOption(maxMemoryOption())
    .option('--allow-loopback-backends', 'let backend and policy names resolve to loopback or link-local')
    .addOption(zoneOption())
    .addOption(
      new Option('--node-name <name>', "without --zone: take the zone of this pod's node").env(
        'SLUICE_NODE_NAME',
      ),
    )
    .addHelpText(
      'after',
      `
The controller starts proxies itself. To run one by hand, beside \`sluice controller --no-provision\`:
  sluice proxy --gateway default/edge --kubeconfig ~/.kube/config --allow-loopback-backends`,
    )
    .action(run);
}

function parseGateway(text: string): GatewayName {
  const gateway = parseGatewayName(text);
  if (!gateway) throw new InvalidArgumentError('Give NAMESPACE/NAME, such as default/edge.');
  return gateway;
}

async function run(flags: Flags): Promise<void> {
  const credentials = await credentialsOf(flags);
  const { adminTokenFile } = flags;
  if (adminTokenFile) await blaming('--admin-token-file', () => readFile(adminTokenFile));
  const startPlane = await planeStarter(flags);
  const { StreamClient } = await import('../../dataplane/runtime/config-stream/stream-client.ts');
  const { createLogger } = await import('../../common/ops/log.ts');

  const log = createLogger();
  const gateway = `${flags.gateway.namespace}/${flags.gateway.name}`;
  const dataPlane = startPlane({
    address: flags.address,
    place: { zone: flags.zone, nodeName: flags.nodeName },
    inCluster: !flags.allowLoopbackBackends,
    maxMemoryBytes: flags.maxMemory,
    log,
  });
  const admin = await blaming('--admin', () =>
    dataPlane.serveAdmin(flags.admin.host, flags.admin.port, [], adminTokenFile),
  );
  const stream = new StreamClient({
    gateway,
    controller: flags.controller,
    name: hostname().replace(/[^\w.-]/g, '-'),
    address: isEveryInterface(flags.address) ? undefined : flags.address,
    credentials,
    target: dataPlane,
    features: dataPlane,
    metrics: dataPlane.metrics,
    log,
  });
  log.info({ gateway, controller: flags.controller.origin, adminPort: admin.port }, 'proxy started');

  onShutdown(async () => {
    // A proxy that is not ready is in nobody's endpoints, and has no reason to linger.
    const lingerMs = dataPlane.ready ? flags.linger : 0;
    log.info({ lingerMs, drainMs: flags.drain }, 'shutting down');
    // New requests need fresh endpoints and revocations for as long as they are accepted.
    setTimeout(() => stream.stop(), lingerMs);
    await dataPlane.shutdown({ lingerMs, drainMs: flags.drain });
  });
}

async function planeStarter({
  workers,
  maxMemory,
}: Flags): Promise<(options: GatewayOptions) => ServingPlane> {
  if (workers > 1) return (await import('../workers.ts')).planWorkers(workers, maxMemory);
  const { DataPlane } = await import('../../dataplane/runtime/data-plane.ts');
  return (options) => new DataPlane(options);
}

async function credentialsOf(flags: Flags): Promise<() => Promise<StreamCredentials>> {
  const { tokenFile, caFile, kubeconfig } = flags;
  if (tokenFile && caFile) {
    const read = async (file: string): Promise<string> => (await readFile(file, 'utf8')).trim();
    await blaming('--token-file', () => read(tokenFile));
    await blaming('--ca-file', () => read(caFile));
    return async () => ({ token: await read(tokenFile), ca: await read(caFile) });
  }
  if (!kubeconfig) throw new UsageError('Give --token-file and --ca-file, or --kubeconfig.');

  const { findCluster } = await import('../../controller/kube/credentials.ts');
  const { KubeClient } = await import('../../controller/kube/client.ts');
  const { caSecretName } = await import('../../controller/stream/ca-secret.ts');
  const { fetchStreamCredentials } = await import('../../controller/stream/local-credentials.ts');
  const cluster = await blaming('--kubeconfig', () => findCluster(kubeconfig));
  const client = new KubeClient(cluster);
  const authority = {
    namespace: flags.controllerNamespace ?? cluster.namespace,
    name: caSecretName(flags.controllerName),
  };
  return () => fetchStreamCredentials(client, flags.gateway, authority);
}
