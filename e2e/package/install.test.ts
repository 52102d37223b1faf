import {
  cpSync,
  existsSync,
  mkdirSync,
  mkdtempSync,
  readFileSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { delimiter, join } from 'node:path';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { run } from '../../hack/tools/process.ts';
import { expectDemoWorks } from '../testing/demo.ts';
import { Program, ROOT } from '../testing/sluice.ts';

const PACKAGE_SOURCES = [
  'package.json',
  'package-lock.json',
  '.npmrc',
  '.gitignore',
  'tsconfig.json',
  'LICENSE',
  'NOTICE',
  'bin',
  'common',
  'crds',
  'controller',
  'dataplane',
  'cli',
  'web',
  'hack/build.js',
];
const INSTALL_MS = 600_000;

/** The host's own Node and npm, as a user has them: without the pinned Node that runs these tests. */
const env = {
  PATH: process.env
    .PATH!.split(delimiter)
    .filter((folder) => !folder.includes('node_modules'))
    .join(delimiter),
  NODE_COMPILE_CACHE: undefined,
};

let scratch: string;

beforeAll(() => void (scratch = mkdtempSync(join(tmpdir(), 'sluice-package-'))));
afterAll(() => rmSync(scratch, { recursive: true, force: true }));

/** Packing rebuilds dist/, which must not happen in the checkout while other tests run. */
function copyOfSources(name: string): string {
  for (const path of PACKAGE_SOURCES)
    cpSync(join(ROOT, path), join(scratch, name, path), { recursive: true });
  return join(scratch, name);
}

async function installAndStartDemo(name: string, specifier: string): Promise<Program> {
  const cwd = join(scratch, name);
  mkdirSync(cwd);
  writeFileSync(join(cwd, 'package.json'), '{}');
  const npm = new Program('npm', ['install', '--prefer-offline', '--no-audit', '--no-fund', specifier], {
    cwd,
    env,
  });
  onTestFinished(async () => void (await npm.stop()));
  expect(await npm.exited, npm.stderr).toBe(0);
  expect(existsSync(join(cwd, 'node_modules/sluice-gateway/NOTICE'))).toBe(true);
  const demo = new Program(join(cwd, 'node_modules/.bin/sluice'), ['demo'], { cwd, env });
  onTestFinished(async () => void (await demo.stop()));
  return demo;
}

test(
  'the packed tarball gives a working demo, which Ctrl-C stops cleanly',
  { timeout: INSTALL_MS },
  async () => {
    const cwd = copyOfSources('packed');
    symlinkSync(join(ROOT, 'node_modules'), join(cwd, 'node_modules'));
    const tarball = (await run('npm', ['pack', '--silent'], { cwd, env })).trim().split('\n').at(-1)!;
    const demo = await installAndStartDemo('from-tarball', join(cwd, tarball));
    await expectDemoWorks(demo);
    demo.child.kill('SIGINT');
    expect(await demo.stop('SIGINT')).toBe(0);
  },
);

test(
  'a git URL gives a working demo, which does not outlive its launcher',
  { timeout: INSTALL_MS },
  async () => {
    const cwd = copyOfSources('repository');
    const git = (...args: string[]) =>
      run('git', ['-c', 'user.name=test', '-c', 'user.email=test@example.com', ...args], { cwd });
    await git('init', '--quiet');
    await git('add', '.');
    await git('commit', '--quiet', '--no-gpg-sign', '--message', 'Sources');
    const demo = await installAndStartDemo('from-git', `git+file://${cwd}`);
    await expectDemoWorks(demo);
    // This settles only once the output pipes close, which the process behind the launcher also holds.
    expect(await demo.stop('SIGKILL')).toBeNull();
  },
);

test('the lock file names no registry host', () => {
  const { packages } = JSON.parse(readFileSync(join(ROOT, 'package-lock.json'), 'utf8'));
  expect(Object.keys(packages).length).toBeGreaterThan(10);
  expect(Object.keys(packages).filter((name) => 'resolved' in packages[name])).toEqual([]);
});
