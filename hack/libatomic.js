// Node 26 links to libatomic, which a minimal Linux lacks. This unpacks the distribution's copy to where
// hack/node looks for it, which takes no root. It runs on the host's Node, so it is plain JavaScript.
import { execFileSync, spawnSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, readdirSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { LIBATOMIC_ADVICE } from '../bin/runtime.js';

const pinned = fileURLToPath(new URL('node', import.meta.url));
const target = fileURLToPath(new URL('../node_modules/.libatomic', import.meta.url));

const isMissing = () => spawnSync(pinned, ['--version'], { encoding: 'utf8' }).stderr.includes('libatomic');

function unpack(cwd) {
  mkdirSync(join(cwd, 'lists', 'partial'), { recursive: true });
  // The machine's own lists may be empty or stale, and only root can refresh those.
  const options = ['-qq', `-oDir::State::Lists=${cwd}/lists`, `-oDir::Cache=${cwd}`];
  // One unreachable source fails the update, though the download may not need it.
  spawnSync('apt-get', [...options, 'update']);
  execFileSync('apt-get', [...options, 'download', 'libatomic1'], { cwd, stdio: 'pipe' });
  const archive = readdirSync(cwd).find((file) => file.endsWith('.deb'));
  execFileSync('dpkg-deb', ['--extract', archive, target], { cwd });
}

if (isMissing()) {
  console.error(`Unpacking libatomic1 into ${target}.`);
  const scratch = mkdtempSync(join(tmpdir(), 'sluice-libatomic-'));
  try {
    unpack(scratch);
  } catch (error) {
    console.error(error.message);
  } finally {
    rmSync(scratch, { recursive: true });
  }
  if (isMissing()) {
    console.error(LIBATOMIC_ADVICE);
    process.exit(1);
  }
}
