import { mkdir, readdir, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { cacheDir, cached, withLock } from './cache.ts';
import { run, succeeds } from './process.ts';

/** The words to put before a command to run it as root, or undefined if that needs a password. */
export async function rootPrefix(): Promise<string[] | undefined> {
  if (process.getuid?.() === 0) return [];
  return (await succeeds('sudo', ['-n', 'true'])) ? ['sudo', '-n'] : undefined;
}

let updated = false;

export function aptInstall(packages: string[], asRoot: string[]): Promise<void> {
  const apt = (...args: string[]): Promise<string> =>
    run('env', [
      ...asRoot,
      'env',
      'DEBIAN_FRONTEND=noninteractive',
      'apt-get',
      '-qq',
      '-oDPkg::Lock::Timeout=300',
      ...args,
    ]);
  return withLock('apt', async () => {
    console.error(`Installing ${packages.join(', ')} with apt.`);
    // One unreachable source fails the update, though the install may not need it.
    if (!updated) await apt('update').catch((error: Error) => console.error(error.message));
    updated = true;
    await apt('install', '--yes', '--no-install-recommends', ...packages);
  });
}

/**
 * Unpacks packages, with the dependencies that this machine lacks, into the cache, and returns a
 * script that runs `file` from them. It needs no root, and registers no service.
 */
export async function aptUnpack(name: string, packages: string[], file: string): Promise<string> {
  const root = await cached(join('apt', packages.join('+')), 'apt', async (target) => {
    console.error(`Unpacking ${packages.join(', ')} into ${cacheDir}.`);
    const downloads = join(target, 'downloads');
    await mkdir(downloads, { recursive: true });
    const options = await privatePackageLists();
    const apt = (...args: string[]): Promise<string> =>
      run('apt-get', [...options, ...args], { cwd: downloads });
    const plan = await apt('install', '--simulate', '--no-install-recommends', ...packages);
    const missing = plan.match(/(?<=^Inst )\S+/gm) ?? [];
    await apt('download', ...new Set([...packages, ...missing]));
    for (const archive of await readdir(downloads)) {
      await run('dpkg-deb', ['--extract', join(downloads, archive), target]);
    }
    await rm(downloads, { recursive: true });
  });
  return cached(join('apt', 'bin', name), 'apt', async (target) => {
    const triplet = `${(await run('uname', ['-m'])).trim()}-linux-gnu`;
    const libraries = ['usr/lib', `usr/lib/${triplet}`, `lib/${triplet}`, `usr/lib/${triplet}/pulseaudio`];
    const libraryPath = libraries.map((folder) => join(root, folder)).join(':');
    const script = `#!/bin/sh\nLD_LIBRARY_PATH='${libraryPath}' exec '${join(root, file)}' "$@"\n`;
    await writeFile(target, script, { mode: 0o755 });
  });
}

// The machine's own lists may be empty or stale, and only root can refresh those.
async function privatePackageLists(): Promise<string[]> {
  const state = join(cacheDir, 'apt', 'state');
  await mkdir(join(state, 'lists', 'partial'), { recursive: true });
  await mkdir(join(state, 'archives', 'partial'), { recursive: true });
  const options = [`-oDir::State::Lists=${join(state, 'lists')}`, `-oDir::Cache=${state}`];
  await run('apt-get', [...options, 'update']).catch((error: Error) => console.error(error.message));
  return options;
}
