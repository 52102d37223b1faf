import { fork } from 'node:child_process';
import { once } from 'node:events';
import { mkdir, mkdtemp, readFile, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { digest } from '../../tools/cache.ts';
import { loadTarget } from '../target.ts';

/** An input that takes this long is a hang. */
const HANG_MS = 30_000;
const START_MS = 300_000;
const HEAP_MB = 512;
const FINDINGS = join(import.meta.dirname, '../findings');

export interface CampaignOptions {
  seconds: number;
  seed: number;
  /** A folder that keeps the inputs that reached new code, from one run to the next. */
  corpus?: string;
  /** Mutates only the starting inputs, to show what guidance adds. */
  blind?: boolean;
}

export interface SearchOptions extends CampaignOptions {
  name: string;
  covers: string[];
  /** Holds the input that is running, after a line with its length. */
  currentFile: string;
}

export interface Progress {
  inputs: number;
  accepted: number;
  cpuSeconds: number;
  /** Branches: those that the starting inputs took, those taken since, and all. */
  atStart: number;
  reached: number;
  branches: number;
}

export interface Outcome {
  progress: Progress | undefined;
  failure?: string;
  savedAs?: string;
}

/** The search has its own process, so that an endless loop, a full heap or an abort leaves its input behind. */
async function search(options: SearchOptions): Promise<Outcome> {
  const child = fork(join(import.meta.dirname, 'search.ts'), [JSON.stringify(options)], {
    execArgv: ['--no-warnings', `--max-old-space-size=${HEAP_MB}`],
    stdio: ['ignore', 'inherit', 'pipe', 'ipc'],
  });
  let progress: Progress | undefined;
  const stop = (): unknown => child.kill('SIGKILL');
  let watchdog = setTimeout(stop, START_MS);
  child.on('message', (message: Progress) => {
    progress = message;
    clearTimeout(watchdog);
    watchdog = setTimeout(stop, HANG_MS);
  });
  const [printed, [code, signal]] = await Promise.all([text(child.stderr!), once(child, 'close')]);
  clearTimeout(watchdog);
  if (code === 0) return { progress };
  return {
    progress,
    failure: child.killed ? 'An input hangs.' : `${printed}(${signal ?? `exit code ${code}`})`,
  };
}

async function saveFinding({ name, currentFile }: SearchOptions): Promise<string | undefined> {
  const record = await readFile(currentFile);
  if (record.length === 0) return undefined;
  const start = record.indexOf('\n') + 1;
  const input = record.subarray(start, start + Number(record.toString('latin1', 0, start)));
  const file = join(FINDINGS, `${name}-${digest(input)}`);
  await mkdir(FINDINGS, { recursive: true });
  await writeFile(file, input);
  return file;
}

/** Fuzzes one target until the time is up or something is found. */
export async function campaign(name: string, chosen: CampaignOptions): Promise<Outcome> {
  const { covers } = await loadTarget(name);
  const work = await mkdtemp(join(tmpdir(), 'sluice-fuzz-'));
  const options = { ...chosen, name, covers, currentFile: join(work, 'current') };
  try {
    await writeFile(options.currentFile, '');
    const outcome = await search(options);
    return outcome.failure === undefined ? outcome : { ...outcome, savedAs: await saveFinding(options) };
  } finally {
    await rm(work, { recursive: true, force: true });
  }
}
