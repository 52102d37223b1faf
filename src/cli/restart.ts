/**
 * V8's flags are fixed once Node runs, so this replaces the process with one that has them, keeping its id
 * and its standard streams. Whoever sizes the young generation themselves keeps all their own choices.
 */
export function restartWith(flags: readonly string[], defaultEnv: NodeJS.ProcessEnv = {}): void {
  const { execPath, execArgv, argv, env } = process;
  if (process.platform === 'win32' || /semi[-_]space/.test(`${execArgv.join(' ')} ${env.NODE_OPTIONS}`))
    return;
  process.execve?.(execPath, [execPath, ...flags, ...execArgv, ...argv.slice(1)], { ...defaultEnv, ...env });
}
