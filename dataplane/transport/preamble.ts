import type { Socket } from 'node:net';
import { type Backlogged, noteWaiting } from '../memory/backlog.ts';
import { NO_DEADLINE, unwatch, watch, type Watched } from '../memory/idle-sweep.ts';

/** What a parser makes of the first bytes of a connection. */
export type Parsed<Value> = { value: Value; consumed: number } | { need: number } | 'invalid';

/**
 * Reads until `parse` has enough, and leaves the socket paused with the unconsumed bytes put back.
 * `done` gets `undefined`, with the socket destroyed, for bytes that are invalid, late or cut short.
 */
export function readPreamble<Value>(
  socket: Socket,
  parse: (bytes: Buffer) => Parsed<Value>,
  timeoutMs: number,
  done: (value: Value | undefined) => void,
): void {
  const chunks: Buffer[] = [];
  let received = 0;
  let need = 1;
  let unfinished: (Watched & Backlogged) | undefined;

  function finish(value: Value | undefined): void {
    clearTimeout(deadline);
    if (unfinished !== undefined) unwatch(unfinished);
    chunks.length = 0;
    socket.off('data', onData).off('end', fail).off('close', fail);
    done(value);
  }

  function fail(): void {
    socket.destroy();
    finish(undefined);
  }

  /** Most preambles come in one read, and never get here. */
  function awaitMore(addedBytes: number): void {
    watch(
      (unfinished ??= {
        remainingMs: NO_DEADLINE,
        expire: fail,
        evict: fail,
        get waitingBytes() {
          return received;
        },
      }),
    );
    noteWaiting(addedBytes);
  }

  function onData(chunk: Buffer): void {
    chunks.push(chunk);
    received += chunk.length;
    if (received < need) return awaitMore(chunk.length);
    const bytes = Buffer.concat(chunks.splice(0));
    const parsed = parse(bytes);
    if (parsed === 'invalid') return fail();
    if ('need' in parsed) {
      need = parsed.need;
      chunks.push(bytes);
      return awaitMore(chunk.length);
    }
    socket.pause();
    if (parsed.consumed < bytes.length) socket.unshift(bytes.subarray(parsed.consumed));
    finish(parsed.value);
  }

  const deadline = setTimeout(fail, timeoutMs);
  socket.on('data', onData).on('end', fail).on('close', fail).resume();
}
