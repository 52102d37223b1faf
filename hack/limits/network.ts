import { spawnSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { run } from '../tools/process.ts';

const MARK = 'SLUICE_LIMITS_NETWORK';

/**
 * Runs this script again in a network namespace of its own, and returns only there. On loopback the kernel
 * would buffer megabytes for each stalled connection: a crowd would use up the whole machine's memory for
 * TCP before the proxy had to hold anything.
 */
export async function enterOwnNetwork(): Promise<void> {
  if (!process.env[MARK]) {
    const asRoot = process.getuid?.() === 0 ? [] : ['--map-root-user'];
    const { status, error } = spawnSync(
      'unshare',
      [...asRoot, '--net', process.execPath, ...process.argv.slice(1)],
      {
        stdio: 'inherit',
        env: { ...process.env, [MARK]: '1', PATH: `${process.env.PATH}:/usr/sbin:/sbin` },
      },
    );
    if (error) throw new Error(`These trials need Linux, unshare and ip: ${error.message}`);
    process.exit(status ?? 1);
  }
  await run('ip', ['link', 'set', 'lo', 'up', 'mtu', '9000']);
  writeFileSync('/proc/sys/net/ipv4/tcp_wmem', '4096 16384 65536');
  writeFileSync('/proc/sys/net/ipv4/tcp_rmem', '4096 131072 1048576');
}
