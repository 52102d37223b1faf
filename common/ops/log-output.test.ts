import { execFileSync } from 'node:child_process';
import { closeSync, constants, mkdtempSync, openSync, readSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { describe, expect, it, onTestFinished } from 'vitest';
import { LogOutput } from './log-output.ts';

const line = (n: number) => `${n} ${'é'.repeat(500)}\n`;

function openPipe() {
  const folder = mkdtempSync(join(tmpdir(), 'sluice-pipe-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  execFileSync('mkfifo', [join(folder, 'pipe')]);
  const [reader, writer] = [constants.O_RDONLY, constants.O_WRONLY].map((mode) =>
    openSync(join(folder, 'pipe'), mode | constants.O_NONBLOCK),
  );
  onTestFinished(() => closeSync(writer));
  const chunks: Buffer[] = [];
  /** Takes what the pipe holds now, and gives the number of bytes so far. */
  function read(): number {
    const chunk = Buffer.alloc(64 * 1024);
    try {
      chunks.push(chunk.subarray(0, readSync(reader, chunk)));
    } catch (error) {
      if (error.code !== 'EAGAIN') throw error;
    }
    return chunks.reduce((sum, { length }) => sum + length, 0);
  }
  return { reader, writer, read, text: () => Buffer.concat(chunks).toString() };
}

describe.each([
  ['directly', true],
  ['from the thread pool', false],
])('a pipe written %s', (_name, neverBlocks) => {
  it('keeps 8 MiB of whole records in order while unread, and counts the rest', async () => {
    const pipe = openPipe();
    onTestFinished(() => closeSync(pipe.reader));
    const output = new LogOutput(pipe.writer, neverBlocks);
    const lines = Array.from({ length: 10_000 }, (_, n) => line(n));
    for (const text of lines) output.write(text);
    const kept = lines.slice(0, lines.length - output.dropped).join('');
    expect(Buffer.byteLength(kept) / 2 ** 20).toBeCloseTo(8, 0);
    await expect.poll(pipe.read, { interval: 1 }).toBe(Buffer.byteLength(kept));
    expect(pipe.text() === kept).toBe(true);
  });

  it('counts what a reader that has gone would have had', async () => {
    const pipe = openPipe();
    closeSync(pipe.reader);
    const output = new LogOutput(pipe.writer, neverBlocks);
    for (let n = 0; n < 100; n++) output.write(line(n));
    await output.flush();
    expect(output.dropped).toBe(100);
  });
});

it('keeps up with a reader during one long turn of the event loop', () => {
  const pipe = openPipe();
  onTestFinished(() => closeSync(pipe.reader));
  const output = new LogOutput(pipe.writer, true);
  for (let n = 0; n < 10_240; n++) {
    output.write(`${'a'.repeat(1023)}\n`);
    if (n % 32 === 31) pipe.read();
  }
  expect([pipe.read(), output.dropped]).toEqual([10_240 * 1024, 0]);
});
