import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { cp } from 'node:fs/promises';
import { join } from 'node:path';
import { cached, digest } from './cache.ts';
import { findOnPath, type VersionRule } from './path.ts';
import { run } from './process.ts';

interface GoProgram {
  package: string;
  /** Build the package's tests, not its `main`. */
  test?: boolean;
  /** Absent: always built, as it must match its siblings or go into an image as a static file. */
  onPath?: VersionRule;
}

/** A module's `programs.json`. A module without one is a single program, named after its folder. */
interface GoModule {
  folder: string;
  tags?: string[];
  /** Values for the linker's `-X`. */
  stamp?: Record<string, string>;
  programs: Record<string, GoProgram>;
}

// The same for every module, so that they share Go's build cache. Cold builds are most of CI's
// time, and are quicker without debug tables and inlining.
const compilerFlags = ['-buildvcs=false', '-gcflags=all=-dwarf=false -l'];

/** The path of a program from the Go modules beside this file, or undefined if none provides it. */
export async function goProgram(name: string): Promise<string | undefined> {
  for (const module of readModules()) {
    const program = module.programs[name];
    if (!program) continue;
    const installed = program.onPath && (await findOnPath(name, program.onPath));
    return installed ?? build(name, program, module);
  }
  return undefined;
}

/** A copy of the files in one folder of a Go module that the module in `folder` depends on. */
export function goModuleFiles(folder: string, dependency: string, path: string): Promise<string> {
  const entry = join('go', `${folder}-${sourceDigest(folder)}`, dependency, path);
  return cached(entry, `download-${folder}`, async (target) => {
    const found = await go(folder, ['mod', 'download', '-json', dependency]);
    const source = join((JSON.parse(found) as { Dir: string }).Dir, path);
    // File by file, as the module cache's folders are read-only and a copy would be too.
    for (const file of readdirSync(source, { withFileTypes: true })) {
      if (file.isFile()) await cp(join(source, file.name), join(target, file.name));
    }
  });
}

function readModules(): GoModule[] {
  return readdirSync(import.meta.dirname)
    .filter((folder) => existsSync(join(import.meta.dirname, folder, 'go.mod')))
    .map((folder) => {
      const list = join(import.meta.dirname, folder, 'programs.json');
      if (!existsSync(list)) return { folder, programs: { [folder]: { package: '.' } } };
      return { ...(JSON.parse(readFileSync(list, 'utf8')) as GoModule), folder };
    });
}

function build(name: string, program: GoProgram, module: GoModule): Promise<string> {
  const stamps = Object.entries(module.stamp ?? {}).map(([key, value]) => `-X ${key}=${value}`);
  const flags = [
    ...(program.test ? ['test', '-c', '-vet=off'] : ['build']),
    ...compilerFlags,
    `-tags=${(module.tags ?? []).join(',')}`,
    `-ldflags=${['-s', '-w', ...stamps].join(' ')}`,
  ];
  const version = digest(sourceDigest(module.folder), ...flags);
  const entry = join('go', `${module.folder}-${version}`, name);
  return cached(entry, `build-${module.folder}`, async (target) => {
    console.error(`Building ${name} with Go. This happens once and can take minutes.`);
    const started = Date.now();
    await go(module.folder, [...flags, '-o', target, program.package]);
    console.error(`Built ${name} in ${Math.round((Date.now() - started) / 1000)} s.`);
  });
}

function sourceDigest(folder: string): string {
  const path = join(import.meta.dirname, folder);
  const sources = readdirSync(path).filter((file) => /^go\.(mod|sum)$|\.go$/.test(file));
  return digest(...sources.toSorted().map((file) => readFileSync(join(path, file))));
}

async function go(folder: string, args: string[]): Promise<string> {
  const program = await findOnPath('go', { versionArgs: ['version'], atLeast: '1.21' });
  if (!program) throw new Error('Go 1.21 or later is needed. Install it from https://go.dev/dl/');
  const cwd = join(import.meta.dirname, folder);
  // An older Go fetches the toolchain that go.mod asks for.
  return run(program, args, { cwd, env: { CGO_ENABLED: '0', GOTOOLCHAIN: 'auto', GOWORK: 'off' } });
}
