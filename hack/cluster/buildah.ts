// Images for the namespace cluster. It can pull nothing, so every base is made of local files.
import { readdirSync, realpathSync, statSync } from 'node:fs';
import { cp, mkdir, mkdtemp, readFile, rm, writeFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { cacheDir, cached, digest, withLock } from '../tools/cache.ts';
import { tool } from '../tools/index.ts';
import { run } from '../tools/process.ts';
import type { Image } from './state.ts';

const storage = join(cacheDir, 'images');
const keptArchives = 16;

/** Where each file or folder goes in the image, and where it is on this machine. */
type Files = Record<string, string>;

export async function buildProduct(name: string, checkout: string): Promise<Image> {
  const npmCache = (await run('npm', ['config', 'get', 'cache'])).trim();
  await mkdir(npmCache, { recursive: true });
  const runtime = await runtimeBase();
  const id = await build(checkout, [
    '--layers',
    `--build-arg=BUILD_IMAGE=${await buildBase(runtime)}`,
    `--build-arg=RUNTIME_IMAGE=${runtime}`,
    `--volume=${npmCache}:/npm-cache`,
  ]);
  return { name, id };
}

export async function buildProgram(name: string, program: string): Promise<Image> {
  const id = await assemble('scratch', { '/program': program }, [
    'USER 65532:65532',
    'ENTRYPOINT ["/program"]',
  ]);
  return { name, id };
}

export async function buildPause(): Promise<Image> {
  const id = await assemble('scratch', await withLibraries('/bin/busybox', await tool('busybox')), [
    'ENTRYPOINT ["/bin/busybox", "sleep", "inf"]',
  ]);
  return { name: 'localhost/pause:dev', id };
}

/** An image that does the job of the public one of that name. */
export async function buildStandIn(name: string): Promise<Image> {
  if (name.includes('/echo-basic:')) return buildProgram(name, await tool('echo-basic'));
  if (/(^|\/)redis:/.test(name)) {
    const files = {
      ...(await withLibraries('/usr/local/bin/redis-server', await tool('redis-server'))),
      ...(await withLibraries('/usr/local/bin/redis-cli', await tool('redis-cli'))),
    };
    return {
      name,
      id: await assemble(await shellBase('scratch'), files, ['WORKDIR /data', 'CMD ["redis-server"]']),
    };
  }
  throw new Error(`This cluster cannot pull ${name}, and hack/cluster/buildah.ts cannot make it.`);
}

/** An OCI archive of the image, with no name in it. */
export function archiveOf(image: Image): Promise<string> {
  return cached(join('images', 'archives', `${image.id}.tar`), 'buildah', async (target) => {
    await pruneArchives(dirname(target));
    await buildah('push', '--quiet', '--disable-compression', image.id, `oci-archive:${target}`);
  });
}

async function pruneArchives(folder: string): Promise<void> {
  const paths = readdirSync(folder).map((file) => join(folder, file));
  const newestFirst = paths.toSorted((a, b) => statSync(b).mtimeMs - statSync(a).mtimeMs);
  for (const path of newestFirst.slice(keptArchives)) await rm(path);
}

async function runtimeBase(): Promise<string> {
  const files = await withLibraries('/usr/local/bin/node', process.execPath);
  return assemble('scratch', files, ['ENV PATH=/usr/local/bin:/usr/bin:/bin']);
}

async function shellBase(from: string): Promise<string> {
  return assemble(from, await withLibraries('/bin/busybox', await tool('busybox')), [
    'ENV PATH=/usr/local/bin:/usr/bin:/bin',
    'RUN ["/bin/busybox", "--install", "-s", "/bin"]',
    'RUN mkdir -p /usr/bin /tmp && ln -s /bin/env /usr/bin/env',
  ]);
}

/** Node, a shell and this machine's npm, which reaches the registry as it does outside. */
async function buildBase(runtime: string): Promise<string> {
  const npm = realpathSync((await run('sh', ['-c', 'command -v npm'])).trim());
  const registry = (await run('npm', ['config', 'get', 'registry'])).trim();
  const authorities = process.env.NODE_EXTRA_CA_CERTS;
  const files: Files = { '/opt/npm': join(npm, '..', '..') };
  if (authorities) files['/etc/authorities.pem'] = authorities;
  return assemble(await shellBase(runtime), files, [
    'RUN ln -s /opt/npm/bin/npm-cli.js /usr/local/bin/npm',
    `ENV npm_config_registry=${registry} npm_config_cache=/npm-cache npm_config_prefer_offline=true`,
    ...(authorities ? ['ENV NODE_EXTRA_CA_CERTS=/etc/authorities.pem'] : []),
  ]);
}

async function withLibraries(target: string, program: string): Promise<Files> {
  // The Redis that was unpacked into the cache is a script that names the program and its libraries.
  const script = statSync(program).size < 4096 ? await readFile(program, 'utf8') : '';
  const [, libraryPath = process.env.LD_LIBRARY_PATH, binary = program] =
    /LD_LIBRARY_PATH='(.*)' exec '(.*?)'/.exec(script) ?? [];
  // ldd fails on a static program.
  const listed = await run('ldd', [binary], { env: { LD_LIBRARY_PATH: libraryPath } }).catch(() => '');
  const libraries = listed.match(/\/\S+/g) ?? [];
  const inImage = (library: string): string => library.replace(/^.*(?=\/usr\/lib\/)/, '');
  return Object.fromEntries([[target, binary], ...libraries.map((library) => [inImage(library), library])]);
}

/** The ID of an image of `files` on top of `from`. It is built again when any of them changes. */
async function assemble(from: string, files: Files, instructions: string[]): Promise<string> {
  const recipe = [`FROM ${from}`, 'COPY root /', ...instructions].join('\n');
  // Each checkout has its own copy of Node, and a new base would mean installing every library again.
  const stamps = Object.entries(files).map(([target, source]) =>
    source === process.execPath
      ? `${target} ${process.version}`
      : `${target} ${source} ${statSync(source).mtimeMs}`,
  );
  const key = digest(recipe, ...stamps);
  const idFile = await cached(join('images', 'ids', key), `image-${key}`, async (target) => {
    const context = await mkdtemp(join(storage, 'context-'));
    try {
      for (const [path, source] of Object.entries(files)) {
        await cp(source, join(context, 'root', path), { recursive: true, dereference: true });
      }
      await writeFile(join(context, 'Dockerfile'), recipe);
      await writeFile(target, await build(context, [`--tag=base:${key}`]));
    } finally {
      await rm(context, { recursive: true });
    }
  });
  return readFile(idFile, 'utf8');
}

function build(context: string, flags: string[]): Promise<string> {
  return withLock('buildah', async () => {
    const idFile = join(storage, 'last-id');
    await buildah('bud', '--isolation=chroot', '--pull-never', `--iidfile=${idFile}`, ...flags, context);
    return (await readFile(idFile, 'utf8')).replace('sha256:', '').trim();
  });
}

async function buildah(...args: string[]): Promise<string> {
  const own = [`--root=${storage}/layers`, `--runroot=${storage}/run`, '--storage-driver=overlay'];
  return run(await tool('buildah'), [...own, ...args]);
}
