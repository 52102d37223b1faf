import { constants, fstatSync, openSync, writev, writevSync } from 'node:fs';
import { setTimeout as delay } from 'node:timers/promises';

export const BATCH_CHARACTERS = 32 * 1024;
export const BATCH_MS = 10;
export const MAX_QUEUED_BYTES = 8 * 1024 * 1024;
const MAX_BATCHES_PER_WRITE = 256;
const MAX_RETRY_MS = 100;
const FLUSH_MS = 2000;

interface Batch {
  bytes: Buffer;
  records: number;
}

/**
 * Writes lines to a descriptor in batches, and never waits for its reader. pino's own destination
 * measures its whole buffer at each line, and at exit waits for ever on a full pipe.
 */
export class LogOutput {
  /** Records lost because the reader fell behind or went away. */
  dropped = 0;
  readonly #fd: number;
  readonly #neverBlocks: boolean;
  readonly #queue: Batch[] = [];
  #queuedBytes = 0;
  /** How many batches the thread pool is writing. */
  #inFlight = 0;
  #text = '';
  #records = 0;
  #sealDue = false;
  #retryDue = false;
  #retryMs = 1;

  /**
   * A descriptor that may block is written from the thread pool, once for each turn of the event loop.
   * A pipe takes only 64 KiB at a time, less than a busy turn logs, so it is best written directly.
   */
  constructor(fd: number, neverBlocks: boolean) {
    this.#fd = fd;
    this.#neverBlocks = neverBlocks;
  }

  write(lines: string, records = 1): void {
    if (this.#queuedBytes >= MAX_QUEUED_BYTES) {
      this.dropped += records;
      return;
    }
    this.#text += lines;
    this.#records += records;
    if (this.#text.length >= BATCH_CHARACTERS) return this.#seal();
    if (!this.#sealDue) setTimeout(this.#sealLate, BATCH_MS).unref();
    this.#sealDue = true;
  }

  /** Waits for the reader to take what is queued, but not for long. */
  async flush(): Promise<void> {
    const deadline = performance.now() + FLUSH_MS;
    this.#seal();
    while (this.#queue.length > 0 && performance.now() < deadline) await delay(2);
  }

  /** One last try, for a process that is ending with no time to wait. */
  writeRest(): void {
    const rest = this.#queue.slice(this.#inFlight).map(({ bytes }) => bytes);
    try {
      writevSync(this.#fd, [...rest, Buffer.from(this.#text)]);
    } catch {
      // The pipe is full or closed.
    }
  }

  readonly #sealLate = (): void => {
    this.#sealDue = false;
    this.#seal();
  };

  readonly #retry = (): void => {
    this.#retryDue = false;
    this.#send();
  };

  #seal(): void {
    if (this.#records === 0) return;
    const bytes = Buffer.from(this.#text);
    this.#queue.push({ bytes, records: this.#records });
    this.#queuedBytes += bytes.length;
    this.#text = '';
    this.#records = 0;
    this.#send();
  }

  #send(): void {
    if (this.#inFlight > 0 || this.#queue.length === 0) return;
    const buffers = this.#queue.slice(0, MAX_BATCHES_PER_WRITE).map(({ bytes }) => bytes);
    if (this.#neverBlocks) {
      try {
        this.#took(writevSync(this.#fd, buffers));
      } catch (error) {
        this.#failed(error as NodeJS.ErrnoException);
      }
      return this.#retrySoon();
    }
    this.#inFlight = buffers.length;
    writev(this.#fd, buffers, (error, written) => {
      this.#inFlight = 0;
      if (error) this.#failed(error);
      else this.#took(written);
      if (error) this.#retrySoon();
      else this.#send();
    });
  }

  #took(written: number): void {
    this.#retryMs = 1;
    this.#queuedBytes -= written;
    for (let left = written; left > 0;) {
      const batch = this.#queue[0]!;
      const { length } = batch.bytes;
      if (left < length) batch.bytes = batch.bytes.subarray(left);
      else this.#queue.shift();
      left -= length;
    }
  }

  #failed({ code }: NodeJS.ErrnoException): void {
    if (code === 'EAGAIN') return;
    for (const { records } of this.#queue.splice(0)) this.dropped += records;
    this.#queuedBytes = 0;
  }

  #retrySoon(): void {
    if (this.#retryDue || this.#queue.length === 0) return;
    this.#retryDue = true;
    setTimeout(this.#retry, this.#retryMs).unref();
    this.#retryMs = Math.min(this.#retryMs * 2, MAX_RETRY_MS);
  }
}

function openStandardOutput(): LogOutput {
  try {
    // Opened anew, as any process that shares our descriptor could switch it back to blocking.
    const flags = constants.O_WRONLY | constants.O_NONBLOCK;
    if (fstatSync(1).isFIFO()) return new LogOutput(openSync('/proc/self/fd/1', flags), true);
  } catch {
    // Not Linux, or not our pipe to open.
  }
  // Touching `process.stdout` makes a pipe or a socket non-blocking. A thread stuck on it would hold up the exit.
  return new LogOutput(process.stdout.fd, false);
}

let standard: LogOutput | undefined;

export function standardOutput(): LogOutput {
  if (standard !== undefined) return standard;
  const output = (standard = openStandardOutput());
  process.once('exit', () => output.writeRest());
  return output;
}

export function droppedLogRecords(): number {
  return standard?.dropped ?? 0;
}

export async function flushLogs(): Promise<void> {
  await standard?.flush();
}
