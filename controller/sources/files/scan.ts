import type { BigIntStats } from 'node:fs';
import { readdir, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { LIMITS } from './limits.ts';
import { type FileProblem, fileProblem } from './problem.ts';

export const STDIN = '-';

export interface FoundFile {
  path: string;
  /** Differs whenever the content may. That of a pipe never does, so it is read only once. */
  version: string;
}

export interface Scan {
  files: FoundFile[];
  problems: FileProblem[];
  /** Equal for two scans between which nothing changed. */
  fingerprint: string;
}

const MANIFEST_NAME = /\.(ya?ml|json)$/i;

/** Hidden names include editors' swap files and the `..data` folders behind a ConfigMap mount's links. */
const IGNORED_NAME = /^[.#~]|^kustomization\.ya?ml$/;

const CAUSES: Record<string, string> = {
  ENOENT: 'no such file or folder',
  ENOTDIR: 'no such file or folder',
  EACCES: 'permission to read it is denied',
  ELOOP: 'its symbolic links form a loop',
};

export function readFailure(error: unknown): string {
  const { code = '', message } = error as NodeJS.ErrnoException;
  return CAUSES[code] ?? `it cannot be read: ${message}`;
}

/** Finds the manifest files under `paths` in a fixed order, following links and visiting nothing twice. */
export async function scan(paths: readonly string[]): Promise<Scan> {
  const files: FoundFile[] = [];
  const problems: FileProblem[] = [];
  const visited = new Set<string>();

  async function visit(path: string, stats: BigIntStats, named: boolean): Promise<void> {
    const wanted = named || stats.isDirectory() || (stats.isFile() && MANIFEST_NAME.test(path));
    const identity = `${stats.dev}:${stats.ino}`;
    if (!wanted || visited.has(identity) || files.length > LIMITS.files) return;
    visited.add(identity);
    if (stats.isDirectory()) return visitFolder(path);
    const version = !stats.isFile() ? '' : `${identity}:${stats.size}:${stats.mtimeNs}:${stats.ctimeNs}`;
    if (files.push({ path, version }) > LIMITS.files) {
      problems.push(fileProblem(path, `there are more than ${LIMITS.files} files; name a smaller folder`));
    }
  }

  async function visitFolder(folder: string): Promise<void> {
    const entries = (await readdir(folder, { withFileTypes: true }))
      .filter(
        (entry) => !IGNORED_NAME.test(entry.name) && (!entry.isFile() || MANIFEST_NAME.test(entry.name)),
      )
      .map((entry) => join(folder, entry.name));
    for (const path of entries.sort()) await attempt(path, false);
  }

  // What cannot be read may hold a policy, so it is a problem rather than something to pass over.
  async function attempt(path: string, named: boolean): Promise<void> {
    try {
      await visit(path, await stat(path, { bigint: true }), named);
    } catch (error) {
      problems.push(fileProblem(path, readFailure(error)));
    }
  }

  for (const path of new Set(paths)) {
    if (path === STDIN) files.push({ path, version: '' });
    else await attempt(path, true);
  }
  return { files, problems, fingerprint: JSON.stringify([files, problems]) };
}
