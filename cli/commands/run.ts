import { type Command, InvalidArgumentError, Option } from 'commander';
import { formatHostPort, type HostPort } from '../../common/net/address.ts';
import { REDACTABLE_FIELDS, type RedactableField } from '../../common/config/settings.ts';
import { maxMemoryOption, requireRedisUrl, workersOption } from '../daemon-options.ts';
import { CommandError } from '../errors.ts';
import { onShutdown } from '../lifecycle.ts';
import { parseIp, parseIpPort, zoneOption } from '../options.ts';
import { PATHS_HELP, requirePaths } from '../tool-options.ts';

interface RunOptions {
  address: string;
  admin?: HostPort;
  redis?: string;
  zone?: string;
  accessLog?: 'on' | 'off';
  redact?: RedactableField[];
  maxMemory?: number;
  workers: number;
}

const HELP = `
Problems and notices go to standard error, and JSON logs to standard output.

Examples:
  sluice run gateway.yaml
  sluice run manifests/ --address 0.0.0.0 --admin 127.0.0.1:9090`;

function parseFields(text: string, earlier: RedactableField[] = []): RedactableField[] {
  const fields = text.split(',') as RedactableField[];
  if (fields.every((field) => REDACTABLE_FIELDS.includes(field))) return [...earlier, ...fields];
  throw new InvalidArgumentError(`Choose from ${REDACTABLE_FIELDS.join(', ')}, separated by commas.`);
}

async function run(
  paths: string[],
  { address, zone, admin, redis, accessLog, redact, maxMemory, workers }: RunOptions,
): Promise<void> {
  requirePaths(paths);
  if (redis !== undefined) requireRedisUrl(redis);
  const { FileGateway } = await import('../file-gateway.ts');
  const say = console.error;
  const gateway = new FileGateway({
    paths,
    address,
    zone,
    accessLog: accessLog === undefined ? undefined : accessLog === 'on',
    redis: redis === undefined ? undefined : { url: redis },
    redact,
    maxMemoryBytes: maxMemory,
    startPlane:
      workers > 1 ? await (await import('../workers.ts')).planWorkers(workers, maxMemory) : undefined,
    say,
  });
  onShutdown(() => gateway.stop());
  if (admin) {
    const { port } = await gateway.serveAdmin(admin.host, admin.port).catch((error: Error) => {
      throw new CommandError(
        `cannot listen on ${formatHostPort(admin)}; choose another --admin (${error.message})`,
      );
    });
    say(`Admin listens on http://${formatHostPort({ ...admin, port })}`);
  }
  await gateway.start();
  say('Ready. Changes to the files apply as you save them.');
}

export function register(program: Command): void {
  program
    .command('run')
    .description('serve manifests from files, and reload them when they change')
    .argument('<path...>', PATHS_HELP)
    .option('--address <ip>', 'the address that listeners bind, each on its own port', parseIp, '127.0.0.1')
    .option('--admin <ip:port>', 'serve health, metrics and the admin API here', parseIpPort)
    .addOption(new Option('--redis <url>', 'share rate limits through this Redis').env('SLUICE_REDIS_URL'))
    .addOption(new Option('--access-log <mode>', "override the Gateways' own setting").choices(['on', 'off']))
    .option('--redact <fields>', `hide these in logs and spans: ${REDACTABLE_FIELDS.join(',')}`, parseFields)
    .addOption(workersOption())
    .addOption(maxMemoryOption())
    .addOption(zoneOption())
    .addHelpText('after', HELP)
    .action(run);
}
