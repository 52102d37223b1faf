// Removes from a node_modules folder what Node never loads. The image's build runs this file alone, so
// it imports nothing of ours. The rules name kinds of files and no library, so a new one needs no entry.
import { existsSync, lstatSync, readdirSync, readFileSync, rmSync, writeFileSync, type Stats } from 'node:fs';
import { basename, dirname, join, normalize } from 'node:path';
import { parse, type Comment } from 'acorn';

/** Licences and notices must travel with the code, whatever their format. */
const LEGAL = /^(licen[cs]e|copying|notice|third[-_]?party|authors|patents)([-_.].*)?(?<!\.(map|ts))$/i;
/** Node refuses TypeScript under node_modules. The last is a native addon for the Bare runtime. */
const NEVER_LOADED = /\.(map|[cm]?ts|tsx|tsbuildinfo|flow|md|markdown|bare)$/i;
/** Only at the top of a package, as a deeper `doc` or `test` may be code. */
const FOR_DEVELOPERS = /^(tests?|__tests__|docs?|examples?|bench(marks?)?|coverage|\.github|\.yarn)$/;
const NODE_CONDITIONS = new Set(['node', 'node-addons', 'module-sync', 'import', 'require', 'default']);
const LEGAL_COMMENT = /^!|@license|@preserve|copyright|SPDX-/i;
/** Generated clients are mostly comments. Smaller files are not worth the time to parse them. */
const LARGE_SCRIPT_BYTES = 24_000;

interface Manifest {
  main?: string;
  exports?: unknown;
  module?: unknown;
  esnext?: unknown;
}

/** The files that Node can reach through an `exports` field. */
function exported(entry: unknown): string[] {
  if (typeof entry === 'string') return [entry];
  return Object.entries(entry ?? {})
    .filter(([key]) => Array.isArray(entry) || key.startsWith('.') || NODE_CONDITIONS.has(key))
    .flatMap(([, value]) => exported(value));
}

/** Second copies of the code for bundlers, and tests and the like, unless an entry point is in them. */
function spareFolders(folder: string): string[] {
  const file = join(folder, 'package.json');
  if (!existsSync(file)) return [];
  const manifest = JSON.parse(readFileSync(file, 'utf8')) as Manifest;
  const entries = [manifest.main || 'index.js', ...exported(manifest.exports)].map((path) => normalize(path));
  const forBundlers = [manifest.module, manifest.esnext]
    .filter((path) => typeof path === 'string')
    .map((path) => dirname(normalize(path)))
    .filter((path) => /^(esm?|esnext|es\d+)$/.test(basename(path)));
  const forDevelopers = readdirSync(folder).filter((name) => FOR_DEVELOPERS.test(name));
  return [...forBundlers, ...forDevelopers].filter(
    (spare) => !entries.some((entry) => `${entry}/`.startsWith(`${spare}/`)),
  );
}

function commentsIn(source: string): Comment[] {
  for (const sourceType of ['commonjs', 'module'] as const) {
    const onComment: Comment[] = [];
    try {
      parse(source, { ecmaVersion: 'latest', sourceType, onComment });
      return onComment;
    } catch {
      // It is of the other type, or in a syntax that is too new, and then stays as it is.
    }
  }
  return [];
}

/** Each line keeps its number, so stack traces still match the published source. */
export function withoutComments(source: string): string {
  let kept = '';
  let from = 0;
  for (const { start, end, value } of commentsIn(source)) {
    if (source[start] !== '/' || LEGAL_COMMENT.test(value)) continue;
    kept += source.slice(from, start) + (value.replaceAll(/./g, '') || ' ');
    from = end;
  }
  return kept + source.slice(from);
}

function pruneFile(path: string, stats: Stats): number {
  if (NEVER_LOADED.test(path) && !LEGAL.test(basename(path))) {
    rmSync(path);
    return 0;
  }
  if (!stats.isFile() || stats.size < LARGE_SCRIPT_BYTES || !/\.[cm]?js$/.test(path)) return stats.size;
  const script = withoutComments(readFileSync(path, 'utf8'));
  // A new file, as the old one may be a hard link to a checkout's.
  rmSync(path);
  writeFileSync(path, script, { mode: stats.mode });
  return Buffer.byteLength(script);
}

const isPackage = (folder: string): boolean => /(^|\/)node_modules\/(@[^/]+\/)?[^/@]+$/.test(folder);

/** Returns the bytes that are left. */
export function prune(path: string): number {
  const stats = lstatSync(path);
  if (!stats.isDirectory()) return pruneFile(path, stats);
  for (const spare of isPackage(path) ? spareFolders(path) : []) {
    rmSync(join(path, spare), { recursive: true, force: true });
  }
  const bytes = readdirSync(path).reduce((sum, name) => sum + prune(join(path, name)), 0);
  if (readdirSync(path).length === 0) rmSync(path, { recursive: true });
  return bytes;
}

if (import.meta.main) {
  const [folder] = process.argv.slice(2);
  if (folder === undefined || basename(folder) !== 'node_modules') {
    throw new Error('Name the node_modules folder to prune.');
  }
  console.log(`${folder} holds ${(prune(folder) / 1e6).toFixed(1)} MB.`);
}
