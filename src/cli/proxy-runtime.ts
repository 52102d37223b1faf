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

/** A larger slab is in use for long enough to be promoted, and is then freed only by a full collection. */
const BUFFER_SLAB_BYTES = 8 * 1024;

/**
 * These are fixed once Node runs, so this replaces the process with one that has them, keeping its id
 * and its standard streams. Whoever sizes the young generation themselves keeps all their own choices.
 */
export function restartAsProxy(): void {
  Buffer.poolSize = BUFFER_SLAB_BYTES;
  const { execPath, execArgv, argv, env } = process;
  if (process.platform === 'win32' || /semi[-_]space/.test(`${execArgv.join(' ')} ${env.NODE_OPTIONS}`))
    return;
  process.execve?.(execPath, [execPath, ...FLAGS, ...execArgv, ...argv.slice(1)], env);
}
