import { statSync } from 'node:fs';
import { readFailure, STDIN } from '../controller/sources/files/scan.ts';
import { UsageError } from './errors.ts';

export const PATHS_HELP = 'YAML or JSON files, folders of them, or - for standard input';

export function requirePaths(paths: readonly string[]): void {
  for (const path of paths) {
    try {
      if (path !== STDIN) statSync(path);
    } catch (error) {
      throw new UsageError(`${path}: ${readFailure(error)}`);
    }
  }
}
