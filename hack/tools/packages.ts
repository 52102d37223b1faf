import { existsSync } from 'node:fs';
import { aptInstall, aptUnpack, rootPrefix } from './apt.ts';
import { withLock } from './cache.ts';
import { findOnPath, type VersionRule } from './path.ts';
import { run } from './process.ts';

interface SystemProgram {
  apt: string[];
  /** Where the Debian package puts it. */
  file: string;
  /** Installing the package would start a service, so it is only ever unpacked. */
  daemon?: boolean;
  /** It works only when installed. */
  needsInstall?: boolean;
  brew?: string[];
  /** Other names on PATH, or absolute paths, that serve as well. */
  alternatives?: string[];
  version?: VersionRule;
}

const redis = { apt: ['redis-server', 'redis-tools'], daemon: true, brew: ['redis'] };
const installed = (name: string, file: string): SystemProgram => ({ apt: [name], file, needsInstall: true });

const programs: Record<string, SystemProgram> = {
  'redis-server': {
    ...redis,
    file: '/usr/bin/redis-server',
    version: { versionArgs: ['--version'], atLeast: '6.0' },
  },
  'redis-cli': { ...redis, file: '/usr/bin/redis-cli' },
  curl: { apt: ['curl'], file: '/usr/bin/curl', brew: ['curl'] },
  openssl: { apt: ['openssl'], file: '/usr/bin/openssl', brew: ['openssl'] },
  h2load: { apt: ['nghttp2-client'], file: '/usr/bin/h2load', brew: ['nghttp2'] },
  chromium: {
    apt: ['chromium'],
    file: '/usr/lib/chromium/chromium',
    brew: ['--cask', 'google-chrome'],
    alternatives: [
      'chromium-browser',
      'google-chrome',
      '/Applications/Google Chrome.app/Contents/MacOS/Google Chrome',
    ],
    // Ubuntu's package can be a placeholder that only says to install a snap.
    version: { versionArgs: ['--version'], atLeast: '120.0' },
  },
  prometheus: { apt: ['prometheus'], file: '/usr/bin/prometheus', daemon: true, brew: ['prometheus'] },
  promtool: { apt: ['prometheus'], file: '/usr/bin/promtool', daemon: true, brew: ['prometheus'] },
  haproxy: { apt: ['haproxy'], file: '/usr/sbin/haproxy', daemon: true, brew: ['haproxy'] },
  nginx: { apt: ['nginx'], file: '/usr/sbin/nginx', daemon: true, brew: ['nginx'] },
  tinyproxy: { apt: ['tinyproxy-bin'], file: '/usr/bin/tinyproxy', daemon: true, brew: ['tinyproxy'] },
  wrk: installed('wrk', '/usr/bin/wrk'),
  perf: installed('linux-perf', '/usr/bin/perf'),
  buildah: installed('buildah', '/usr/bin/buildah'),
  runc: installed('runc', '/usr/sbin/runc'),
  ip: installed('iproute2', '/usr/sbin/ip'),
  iptables: installed('iptables', '/usr/sbin/iptables'),
  conntrack: installed('conntrack', '/usr/sbin/conntrack'),
  busybox: installed('busybox-static', '/bin/busybox'),
  'cni-ptp': {
    ...installed('containernetworking-plugins', '/usr/lib/cni/ptp'),
    alternatives: ['/usr/lib/cni/ptp'],
  },
};

/** The path of a program that comes from the system's packages, or undefined if it is not one. */
export async function systemProgram(name: string): Promise<string | undefined> {
  const program = programs[name];
  if (!program) return undefined;
  const path = (await find(name, program)) ?? (await obtain(name, program));
  if (path) return path;
  const packages = program.apt.join(' ');
  throw new Error(
    `${name} is missing and could not be installed. Put it on PATH (on Debian: sudo apt-get install ${packages}).`,
  );
}

async function find(name: string, program: SystemProgram): Promise<string | undefined> {
  for (const candidate of [name, ...(program.alternatives ?? [])]) {
    if (candidate.startsWith('/')) {
      if (existsSync(candidate)) return candidate;
    } else {
      const path = await findOnPath(candidate, program.version);
      if (path) return path;
    }
  }
  return undefined;
}

async function obtain(name: string, program: SystemProgram): Promise<string | undefined> {
  const { brew } = program;
  if (await findOnPath('apt-get')) {
    const asRoot = program.daemon ? undefined : await rootPrefix();
    if (!asRoot) return program.needsInstall ? undefined : aptUnpack(name, program.apt, program.file);
    await aptInstall(program.apt, asRoot);
  } else if (brew && (await findOnPath('brew'))) {
    await withLock('brew', () => run('brew', ['install', ...brew], { show: true }));
  }
  return find(name, program);
}
