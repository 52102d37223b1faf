import { accessSync, constants, statSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { run } from './process.ts';

export interface VersionRule {
  versionArgs: string[];
  /** `major.minor` */
  atLeast: string;
}

// Debian keeps daemons here, outside an ordinary user's PATH.
const systemFolders = ['/usr/sbin', '/sbin'];

/** The first program of that name on PATH that is recent enough. */
export async function findOnPath(name: string, rule?: VersionRule): Promise<string | undefined> {
  const folders = [...(process.env.PATH ?? '').split(delimiter).filter(Boolean), ...systemFolders];
  for (const path of folders.map((folder) => join(folder, name)).filter(isExecutable)) {
    if (!rule) return path;
    const printed = await run(path, rule.versionArgs).catch(() => '');
    if (isAtLeast(printed, rule.atLeast)) return path;
  }
  return undefined;
}

function isExecutable(path: string): boolean {
  try {
    accessSync(path, constants.X_OK);
    return statSync(path).isFile();
  } catch {
    return false;
  }
}

function isAtLeast(printed: string, minimum: string): boolean {
  const version = /\d+\.\d+/.exec(printed)?.[0];
  return version !== undefined && version.localeCompare(minimum, 'en', { numeric: true }) >= 0;
}
