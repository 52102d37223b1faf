import { spawnSync } from 'node:child_process';
import { run } from '../../tools/process.ts';

const MARK = 'SLUICE_BENCH_SANDBOX';

/**
 * Runs this script again in network and mount namespaces of its own, and returns only there. The API
 * server refuses loopback endpoints, and a pod's account has a fixed path, so both need a private copy.
 */
export async function enterSandbox(nodeFlags: string[]): Promise<void> {
  if (!process.env[MARK]) {
    const command = [process.execPath, ...nodeFlags, ...process.argv.slice(1)];
    const { status, error } = spawnSync('unshare', ['--map-root-user', '--net', '--mount', ...command], {
      stdio: 'inherit',
      env: { ...process.env, [MARK]: '1', PATH: `${process.env.PATH}:/usr/sbin:/sbin` },
    });
    if (error) throw new Error(`This benchmark needs Linux, unshare and ip: ${error.message}`);
    process.exit(status ?? 1);
  }
  await run('ip', ['link', 'set', 'lo', 'up']);
  await run('ip', ['route', 'add', 'local', '10.0.0.0/8', 'dev', 'lo']);
  await run('mount', ['-t', 'tmpfs', 'tmpfs', '/var/run']);
}
