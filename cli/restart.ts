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
export function restartWith(flags: readonly string[], defaultEnv: NodeJS.ProcessEnv = {}): void {
  // It is no flag, so the process that stays sets it on its own way through here.
  Buffer.poolSize = BUFFER_SLAB_BYTES;
  const { execPath, execArgv, argv, env } = process;
  if (process.platform === 'win32' || /semi[-_]space/.test(`${execArgv.join(' ')} ${env.NODE_OPTIONS}`))
    return;
  process.execve?.(execPath, [execPath, ...flags, ...execArgv, ...argv.slice(1)], { ...defaultEnv, ...env });
}
