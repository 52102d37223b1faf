import { execFileSync } from 'node:child_process';
import { rmSync } from 'node:fs';
import { join } from 'node:path';

/** Its proxies, manifests and stored data must go on working under every later version. */
const RELEASED = 'ccecc5e';

/** Writes the released commit's `paths`, or all its files, into `folder`. It takes a clone with its history. */
export function extractReleased(folder: string, ...paths: string[]): void {
  const archive = join(folder, 'released.tar');
  execFileSync('git', ['archive', '--output', archive, RELEASED, ...paths], {
    cwd: join(import.meta.dirname, '..', '..'),
  });
  execFileSync('tar', ['-xf', archive], { cwd: folder });
  rmSync(archive);
}
