import { cp, mkdtempDisposable } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { run } from '../tools/process.ts';
import { output, outputFolder, ROOT, setting, VERSION } from './settings.ts';

/** Publishes a copy, as the package takes its name from the repository that releases it. */
export async function publishPackage(): Promise<void> {
  const name = setting('NPM_PACKAGE');
  const registry = setting('NPM_REGISTRY');
  await run(process.execPath, ['hack/build.js'], { cwd: ROOT, show: true });
  await using scratch = await mkdtempDisposable(join(tmpdir(), 'sluice-npm-'));
  const npm = (...args: string[]): Promise<string> => run('npm', args, { cwd: scratch.path });
  for (const path of ['package.json', 'README.md', 'LICENSE', 'NOTICE', 'bin', 'dist']) {
    await cp(join(ROOT, path), join(scratch.path, path), { recursive: true });
  }
  await npm(
    'pkg',
    'set',
    `name=${name}`,
    'repository.type=git',
    `repository.url=git+${setting('SOURCE_URL')}.git`,
  );
  await npm('pkg', 'delete', 'scripts', 'devDependencies');
  const tarball = (await npm('pack', '--silent', `--pack-destination=${outputFolder()}`)).trim();
  // A scope's registry in an .npmrc would win over --registry.
  const scoped = name.startsWith('@') ? [`--${name.split('/')[0]}:registry=${registry}`] : [];
  const tag = VERSION.includes('-') ? 'next' : 'latest';
  await npm(
    'publish',
    output(tarball),
    '--access=public',
    `--tag=${tag}`,
    `--registry=${registry}`,
    ...scoped,
  );
}
