/**
 * In a proxy, a larger slab is in use for long enough to be promoted, and is then freed only by a full
 * collection. In a controller, each open watch keeps a few alive, through its headers, its TLS session
 * and its last chunk.
 */
const BUFFER_SLAB_BYTES = 8 * 1024;

/**
 * V8's flags are fixed once Node runs, so this replaces the process with one that has them, keeping its id
 * and its standard streams. Whoever sizes the young generation themselves keeps all their own choices.
 */
function restartWith(flags: readonly string[], defaultEnv: NodeJS.ProcessEnv = {}): void {
  // It is no flag, so the process that stays sets it on its own way through here.
  Buffer.poolSize = BUFFER_SLAB_BYTES;
  const { execPath, execArgv, argv, env } = process;
  if (process.platform === 'win32' || /semi[-_]space/.test(`${execArgv.join(' ')} ${env.NODE_OPTIONS}`))
    return;
  process.execve?.(execPath, [execPath, ...flags, ...execArgv, ...argv.slice(1)], { ...defaultEnv, ...env });
}

/**
 * How V8 should run a proxy.
 *
 * Under load the young generation would grow to 32 MB and stay there, though requests leave little
 * alive. Much below 4 MB, requests in flight get promoted instead. The mid-tier compiler and each
 * background thread keep memory from their work, and a hot path ends up in the top tier anyway.
 * The old generation gets its first collection early, after which V8 sizes it by how fast it fills.
 */
const PROXY_FLAGS = [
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
  restartWith([...PROXY_FLAGS, ...scaled.flags], scaled.env);
}

/**
 * How V8 should run a controller, whose heap is mostly objects that live until they are edited.
 *
 * Left alone, V8 lets the old generation grow to as much as four times what is alive before it collects,
 * and a burst of changes stretches the young one for good. The mid-tier compiler and each background
 * thread keep memory from their work.
 *
 * While marking goes on in the background, the heap grows past its limit, and by half again when a busy
 * machine starves that thread. No request waits on a controller, so it stops to collect instead.
 */
const CONTROLLER_FLAGS = [
  '--max-semi-space-size=4',
  '--heap-growing-percent=20',
  '--no-incremental-marking',
  '--no-maglev',
  '--v8-pool-size=1',
];

export function restartAsController(): void {
  restartWith(CONTROLLER_FLAGS);
}
