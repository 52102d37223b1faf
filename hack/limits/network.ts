import { writeFileSync } from 'node:fs';
import { run } from '../tools/process.ts';

const MARK = 'SLUICE_LIMITS_NETWORK';

/**
 * Runs this script again in a network namespace of its own, and returns only there. On loopback the kernel
 * would buffer megabytes for each stalled connection: a crowd would use up the whole machine's memory for
 * TCP before the proxy had to hold anything.
 */
export async function enterOwnNetwork(beforeLeaving: () => Promise<unknown>): Promise<void> {
  if (!process.env[MARK]) {
    await beforeLeaving();
    const asRoot = process.getuid?.() === 0 ? [] : ['--map-root-user'];
    const env = { ...process.env, [MARK]: '1', PATH: `${process.env.PATH}:/usr/sbin:/sbin` };
    if (process.platform !== 'linux') throw new Error('These trials need Linux, with unshare, ip and tc.');
    const again = [process.execPath, ...process.argv.slice(1)];
    process.execve!('/usr/bin/env', ['env', 'unshare', ...asRoot, '--net', ...again], env);
  }
  // A run that this one starts gets a namespace of its own too.
  delete process.env[MARK];
  await run('ip', ['link', 'set', 'lo', 'up', 'mtu', '9000']);
  writeFileSync('/proc/sys/net/ipv4/tcp_wmem', '4096 16384 65536');
  writeFileSync('/proc/sys/net/ipv4/tcp_rmem', '4096 131072 1048576');
}
