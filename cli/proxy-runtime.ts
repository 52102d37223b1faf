import { restartWith } from './restart.ts';

/**
 * How V8 should run a proxy.
 *
 * Under load the young generation would grow to 32 MB and stay there, though requests leave little
 * alive. Much below 4 MB, requests in flight get promoted instead. The mid-tier compiler and each
 * background thread keep memory from their work, and a hot path ends up in the top tier anyway.
 * The old generation gets its first collection early, after which V8 sizes it by how fast it fills.
 */
const FLAGS = [
  '--min-semi-space-size=4',
  '--max-semi-space-size=4',
  '--no-maglev',
  '--v8-pool-size=1',
  '--initial-old-space-size=24',
];

/** Node's own default. Signature checks, password hashes and name lookups run there. */
const POOL_THREADS_PER_WORKER = 4;

/** The flags hold for each worker's heap, but background threads are shared, so those grow in step. */
function forWorkers(argv: readonly string[]): { flags: string[]; env: NodeJS.ProcessEnv } {
  const workers = Number(/ --workers[ =](\d\d?)(?: |$)/.exec(argv.join(' '))?.[1]);
  if (!(workers > 1)) return { flags: [], env: {} };
  return {
    flags: [`--v8-pool-size=${workers}`],
    env: { UV_THREADPOOL_SIZE: String(workers * POOL_THREADS_PER_WORKER) },
  };
}

export function restartAsProxy(): void {
  const scaled = forWorkers(process.argv);
  restartWith([...FLAGS, ...scaled.flags], scaled.env);
}
