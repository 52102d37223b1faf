import { readFile } from 'node:fs/promises';
import { InvalidArgumentError, Option, type Command } from 'commander';
import type { CompilerOptions } from '../../controller/compile/core/contract.ts';
import type { Provisioning } from '../../controller/runtime/controller.ts';
import { CONTROLLER_NAME, isSluiceController } from '../../crds/names.ts';
import type { RedisSettings } from '../../common/config/settings.ts';
import {
  durationOption,
  isEveryInterface,
  listenOption,
  parseHttpsUrl,
  parseListenAddress,
  type ListenAddress,
  requireRedisUrl,
} from '../daemon-options.ts';
import { blaming, UsageError } from '../errors.ts';
import { onShutdown } from '../lifecycle.ts';
import { parseIp, parseName, repeatable } from '../options.ts';

const MIN_LEASE_MS = 2_000;

interface Flags {
  kubeconfig?: string;
  namespace?: string;
  name: string;
  classControllerName: string;
  watchNamespace?: string[];
  listen: ListenAddress;
  advertiseAddress?: string;
  admin: ListenAddress;
  webhookListen?: ListenAddress;
  checkGatewayDefaults?: string;
  provision: boolean;
  controllerUrl?: URL;
  proxyImage?: string;
  proxyImagePullPolicy?: string;
  proxyImagePullSecret?: string[];
  redis?: string;
  redisCaFile?: string;
  allowLoopbackBackends?: boolean;
  leaseDuration: number;
  logLevel: string;
}

export function register(program: Command): void {
  program
    .command('controller')
    .summary('run the controller against a cluster')
    .description(
      'Watches a cluster, runs proxies for its Gateways, streams their config and writes status. ' +
        'Replicas elect a leader.',
    )
    .option('--kubeconfig <file>', "default: $KUBECONFIG, ~/.kube/config, then the pod's account")
    .option(
      '--namespace <name>',
      "holds the Lease and the CA's Secret (default: the pod's or context's)",
      parseName,
    )
    .option('--name <name>', 'starts the names of that Lease and Secret', parseName, 'sluice')
    .option(
      '--class-controller-name <name>',
      'serve the GatewayClasses with this controllerName',
      parseControllerName,
      CONTROLLER_NAME,
    )
    .option(
      '--watch-namespace <name>',
      'watch only this namespace; repeatable',
      (text, earlier: string[] = []) => [...new Set([...earlier, parseName(text)])],
    )
    .addOption(listenOption('--listen', 'serves the config stream', '127.0.0.1:9443'))
    .option(
      '--advertise-address <ip>',
      'where proxies reach this replica (default: the IP of --listen)',
      parseIp,
    )
    .addOption(listenOption('--admin', 'serves health, metrics and the admin API', '127.0.0.1:9900'))
    .option('--webhook-listen <[ip]:port>', 'serves the admission webhook (default: off)', parseListenAddress)
    .option('--check-gateway-defaults <json>', "stay unready if these, the chart's defaults, are invalid")
    .option('--no-provision', 'create no Deployments or Services: you run the proxies')
    .option('--controller-url <url>', "where provisioned proxies find the replicas' Service", parseHttpsUrl)
    .option('--proxy-image <image>', 'the image of provisioned proxies')
    .addOption(
      new Option('--proxy-image-pull-policy <policy>', 'their pull policy').choices([
        'Always',
        'IfNotPresent',
        'Never',
      ]),
    )
    .option('--proxy-image-pull-secret <name>', 'their pull Secret; repeatable', repeatable)
    .addOption(
      new Option('--redis <url>', 'for Gateways whose parameters name no Redis').env('SLUICE_REDIS_URL'),
    )
    .option('--redis-ca-file <file>', "the PEM authorities of that Redis (default: the system's)")
    .option('--allow-loopback-backends', 'accept loopback and link-local backends and policy URLs')
    .addOption(durationOption('--lease-duration', 'how long a standby waits for a silent leader', '15s'))
    .addOption(new Option('--log-level <level>').choices(['debug', 'info', 'warn', 'error']).default('info'))
    .addHelpText(
      'after',
      `
SLUICE_REDIS_PASSWORD overrides the password in the Redis URL.

Outside a cluster, with the proxies on this machine too:
  sluice controller --no-provision --allow-loopback-backends
  sluice proxy --gateway default/edge --kubeconfig ~/.kube/config --allow-loopback-backends`,
    )
    .action(run);
}

function parseControllerName(text: string): string {
  if (isSluiceController(text)) return text;
  throw new InvalidArgumentError(
    `Give ${CONTROLLER_NAME}, or add a suffix, as in ${CONTROLLER_NAME}-internal.`,
  );
}

async function run(flags: Flags): Promise<void> {
  const provisioning = provisioningOf(flags);
  const advertiseAddress = flags.advertiseAddress ?? flags.listen.host;
  if (isEveryInterface(advertiseAddress)) {
    throw new UsageError('--advertise-address must name one IP when --listen is on every interface.');
  }
  if (flags.leaseDuration < MIN_LEASE_MS) throw new UsageError('--lease-duration must be at least 2s.');
  const redis = await redisOf(flags);

  const { findCluster } = await import('../../controller/kube/credentials.ts');
  const cluster = await blaming('--kubeconfig', () => findCluster(flags.kubeconfig));
  const { KubeClient } = await import('../../controller/kube/client.ts');
  const { Controller } = await import('../../controller/runtime/controller.ts');
  const { webhookPoster } = await import('../post-webhook.ts');
  const { startAdminServer } = await import('../../common/ops/admin/server.ts');
  const { logLevelRoutes } = await import('../../common/ops/admin/log-level.ts');
  const { exposition } = await import('../../common/ops/exposition.ts');
  const { Metrics } = await import('../../common/ops/metrics.ts');
  const { observeProcess } = await import('../../common/ops/process-metrics.ts');
  const { createLogger } = await import('../../common/ops/log.ts');

  const log = createLogger();
  log.level = flags.logLevel;
  const compiler = { inCluster: !flags.allowLoopbackBackends, redis };
  const badDefaults = await problemOfDefaults(flags.checkGatewayDefaults, compiler);
  if (badDefaults) log.error(`${badDefaults}. This replica stays unready, so that the release fails`);
  const controller = new Controller({
    client: new KubeClient(cluster),
    log,
    namespace: flags.namespace ?? cluster.namespace,
    name: flags.name,
    controllerName: flags.classControllerName,
    watchNamespaces: flags.watchNamespace,
    compiler,
    admission: flags.webhookListen !== undefined,
    provisioning,
    postWebhook: webhookPoster(!flags.allowLoopbackBackends),
    leaseMs: flags.leaseDuration,
  });
  onShutdown(() => controller.stop());

  const { webhookListen } = flags;
  const webhookPort =
    webhookListen &&
    (await blaming('--webhook-listen', () =>
      controller.admission!.listen(webhookListen.host, webhookListen.port),
    ));

  const processMetrics = new Metrics();
  observeProcess(processMetrics);
  const admin = await blaming('--admin', () =>
    startAdminServer({
      ...flags.admin,
      isReady: () => controller.ready && !badDefaults,
      scrape: async () => [await controller.metrics.registry.metrics(), ...exposition(processMetrics.read())],
      routes: logLevelRoutes((level) => (log.level = level ?? flags.logLevel)),
    }),
  );
  const streamPort = await blaming('--listen', () =>
    controller.listen(flags.listen.host, flags.listen.port, advertiseAddress),
  );
  log.info(
    { server: cluster.server, streamPort, adminPort: admin.port, webhookPort, redis: redis !== undefined },
    'controller started',
  );
}

async function problemOfDefaults(
  text: string | undefined,
  options: CompilerOptions,
): Promise<string | undefined> {
  if (text === undefined) return undefined;
  const validate = await import('../../controller/admission/validate.ts');
  const problem = validate.problemOfDefaults(text, options);
  return problem && `${problem.field}: ${problem.message}`;
}

function provisioningOf(flags: Flags): Provisioning | undefined {
  if (!flags.provision) return undefined;
  if (!flags.proxyImage || !flags.controllerUrl) {
    throw new UsageError(
      'Give --proxy-image and --controller-url, or --no-provision to run the proxies yourself.',
    );
  }
  return {
    controllerUrl: flags.controllerUrl.origin,
    image: flags.proxyImage,
    imagePullPolicy: flags.proxyImagePullPolicy,
    imagePullSecrets: flags.proxyImagePullSecret ?? [],
  };
}

async function redisOf({ redis: url, redisCaFile }: Flags): Promise<RedisSettings | undefined> {
  if (!url) {
    if (redisCaFile) throw new UsageError('--redis-ca-file needs --redis.');
    return undefined;
  }
  requireRedisUrl(url);
  const password = process.env.SLUICE_REDIS_PASSWORD;
  const caCertificates =
    redisCaFile && (await blaming('--redis-ca-file', () => readFile(redisCaFile, 'utf8')));
  return { url, ...(password && { password }), ...(caCertificates && { caCertificates }) };
}
