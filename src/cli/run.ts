import { type Command, Option } from 'commander';
import { parseRedisUrl } from '../protocol/redis-url.ts';
import { CommandError, UsageError } from './errors.ts';
import { onShutdown } from './lifecycle.ts';
import { formatHostPort, type HostPort, parseIp, parseIpPort } from './options.ts';
import { PATHS_HELP, requirePaths } from './paths.ts';

interface RunOptions {
  address: string;
  admin?: HostPort;
  redis?: string;
  accessLog?: 'on' | 'off';
}

const HELP = `
Problems and notices go to standard error, and JSON logs to standard output.

Examples:
  sluice run gateway.yaml
  sluice run manifests/ --address 0.0.0.0 --admin 127.0.0.1:9090`;

// Commander would quote a refused value, and this one may hold a password.
function requireRedisUrl(url: string): void {
  try {
    parseRedisUrl(url);
  } catch (error) {
    throw new UsageError(`--redis: ${(error as Error).message}`);
  }
}

async function run(paths: string[], { address, admin, redis, accessLog }: RunOptions): Promise<void> {
  requirePaths(paths);
  if (redis !== undefined) requireRedisUrl(redis);
  const { FileGateway } = await import('./file-gateway.ts');
  const say = console.error;
  const gateway = new FileGateway({
    paths,
    address,
    accessLog: accessLog === undefined ? undefined : accessLog === 'on',
    redis: redis === undefined ? undefined : { url: redis },
    say,
  });
  onShutdown(() => gateway.stop());
  if (admin) {
    const { port } = await gateway.dataPlane.serveAdmin(admin.host, admin.port).catch((error: Error) => {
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
    .option('--admin <ip:port>', 'serve /healthz, /readyz and /metrics here', parseIpPort)
    .addOption(new Option('--redis <url>', 'share rate limits through this Redis').env('SLUICE_REDIS_URL'))
    .addOption(new Option('--access-log <mode>', "override the Gateways' own setting").choices(['on', 'off']))
    .addHelpText('after', HELP)
    .action(run);
}
