import { write, writeSync } from 'node:fs';
import { setTimeout as delay } from 'node:timers/promises';

const BATCH_CHARACTERS = 32 * 1024;
const BATCH_MS = 10;
const MAX_QUEUED_BYTES = 8 * 1024 * 1024;
const MAX_RETRY_MS = 100;
const FLUSH_MS = 2000;

interface Batch {
  bytes: Buffer;
  records: number;
}

/**
 * Writes lines to a descriptor in batches, off the event loop. pino's own destination measures its whole
 * buffer at each line, and at exit waits for ever on a full pipe.
 */
export class LogOutput {
  /** Records lost because the reader fell behind or went away. */
  dropped = 0;
  readonly #fd: number;
  readonly #queue: Batch[] = [];
  #queuedBytes = 0;
  #text = '';
  #records = 0;
  #sealDue = false;
  #retryMs = 1;

  constructor(fd: number) {
    this.#fd = fd;
  }

  write(line: string): void {
    if (this.#queuedBytes >= MAX_QUEUED_BYTES) {
      this.dropped++;
      return;
    }
    this.#text += line;
    this.#records++;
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

  /** For a process that is ending with no time to wait. The first batch is with the thread pool already. */
  writeRest(): void {
    try {
      for (const { bytes } of this.#queue.slice(1)) if (writeSync(this.#fd, bytes) < bytes.length) return;
      if (this.#text !== '') writeSync(this.#fd, this.#text);
    } catch {
      // The pipe is full or closed.
    }
  }

  readonly #sealLate = (): void => {
    this.#sealDue = false;
    this.#seal();
  };

  #seal(): void {
    if (this.#records === 0) return;
    const batch = { bytes: Buffer.from(this.#text), records: this.#records };
    this.#text = '';
    this.#records = 0;
    this.#queuedBytes += batch.bytes.length;
    if (this.#queue.push(batch) === 1) this.#send();
  }

  readonly #send = (): void => {
    const batch = this.#queue[0]!;
    write(this.#fd, batch.bytes, (error, written) => {
      if (error?.code === 'EAGAIN') {
        setTimeout(this.#send, this.#retryMs).unref();
        this.#retryMs = Math.min(this.#retryMs * 2, MAX_RETRY_MS);
        return;
      }
      if (error) this.dropped += batch.records;
      const done = error ? batch.bytes.length : written;
      this.#retryMs = 1;
      this.#queuedBytes -= done;
      if (done < batch.bytes.length) batch.bytes = batch.bytes.subarray(done);
      else this.#queue.shift();
      if (this.#queue.length > 0) this.#send();
    });
  };
}

let standard: LogOutput | undefined;

export function standardOutput(): LogOutput {
  if (standard !== undefined) return standard;
  // Opening `process.stdout` makes a pipe non-blocking. A thread stuck in a write would hold up the exit.
  const output = (standard = new LogOutput(process.stdout.fd));
  process.once('exit', () => output.writeRest());
  return output;
}

export function droppedLogRecords(): number {
  return standard?.dropped ?? 0;
}

export async function flushLogs(): Promise<void> {
  await standard?.flush();
}
