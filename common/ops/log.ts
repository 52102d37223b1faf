import { type DestinationStream, type Logger, pino, stdTimeFunctions, symbols } from 'pino';
import { REDACTABLE_FIELDS, type RedactableField, type Settings } from '../config/settings.ts';
import { standardOutput } from './log-output.ts';
import { performance } from 'node:perf_hooks';

export const REDACTED = '[redacted]';

/** JSON lines on standard output. A reader that falls behind loses records; it does not stall traffic. */
export function createLogger(output: DestinationStream = standardOutput()): Logger {
  return pino(
    { base: undefined, timestamp: stdTimeFunctions.isoTime, formatters: { level: (level) => ({ level }) } },
    output,
  );
}

/** Where a logger's lines go, for the one record that is too frequent to pass through it. */
export function outputOf(log: Logger): DestinationStream {
  return (log as unknown as Record<symbol, DestinationStream>)[symbols.streamSym]!;
}

export function isRedacted({ redact }: Settings, field: RedactableField): boolean {
  return redact !== undefined && redact.includes(field);
}

/** Hides the chosen fields in every record of a Gateway, the audit and stream records included. */
export function gatewayLogger(parent: Logger, gateway: string, settings: () => Settings): Logger {
  const serializers = REDACTABLE_FIELDS.map((field) => [
    field,
    (value: unknown) => (isRedacted(settings(), field) ? REDACTED : value),
  ]);
  return parent.child({ gateway }, { serializers: Object.fromEntries(serializers) });
}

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
