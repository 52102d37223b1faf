import { destination, type Logger, pino, stdTimeFunctions } from 'pino';

const MAX_BUFFERED_BYTES = 8 * 1024 * 1024;

let dropped = 0;

/** How many records this process has dropped because standard output was not read fast enough. */
export function droppedLogRecords(): number {
  return dropped;
}

/** JSON lines on standard output. A reader that falls behind loses records; it does not stall traffic. */
export function createLogger(): Logger {
  const output = destination({ dest: 1, sync: false, maxLength: MAX_BUFFERED_BYTES });
  output.on('drop', () => dropped++);
  return pino(
    { base: undefined, timestamp: stdTimeFunctions.isoTime, formatters: { level: (level) => ({ level }) } },
    output,
  );
}
