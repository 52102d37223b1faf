import { performance } from 'node:perf_hooks';
import type { Logger } from 'pino';

const DEFAULT_INTERVAL_MS = 10_000;

/** Logs failures of a service sparingly, as every request may meet the same one. */
export function outageLog(
  log: Logger,
  message: string,
  intervalMs = DEFAULT_INTERVAL_MS,
): (error: unknown) => void {
  let quietUntil = 0;
  return (error) => {
    if (performance.now() < quietUntil) return;
    quietUntil = performance.now() + intervalMs;
    // Only the text: an error's other members can hold a token.
    const { message: text, code } = error as NodeJS.ErrnoException;
    log.warn({ reason: text || code }, message);
  };
}
