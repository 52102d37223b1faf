import type { Socket } from 'node:net';
import { type Backlogged, dropQueued, noteWaiting, queuedBytes } from '../memory/backlog.ts';
import { unwatch, watch, type Watched } from '../memory/idle-sweep.ts';

/**
 * Joins two sockets until both have closed. Each direction ends on its own, so a half-close passes
 * through; an error or `idleMs` of silence closes both. Bytes read ahead can be put back with `unshift`.
 */
export function splice(
  a: Socket,
  b: Socket,
  idleMs: number,
  done: (bytesFromA: number, bytesFromB: number) => void,
): void {
  const close = (): void => {
    a.destroy();
    b.destroy();
  };
  const idle: Watched & Backlogged = {
    remainingMs: idleMs,
    expire: close,
    evict() {
      close();
      dropQueued(a);
      dropQueued(b);
    },
    get waitingBytes() {
      return a.destroyed && b.destroyed ? 0 : queuedBytes(a) + queuedBytes(b);
    },
  };
  let open = 2;

  const relay = (from: Socket, to: Socket): { bytes: number } => {
    const count = { bytes: 0 };
    const closed = (): void => {
      // After a clean end the other side may still have bytes to deliver.
      if (!from.readableEnded) to.destroy();
      else if (!from.writableFinished) to.destroySoon();
      if (--open > 0) return;
      unwatch(idle);
      done(fromA.bytes, fromB.bytes);
    };
    from.allowHalfOpen = true;
    from.on('error', () => from.destroy());
    if (from.closed) process.nextTick(closed);
    else from.once('close', closed);
    from.on('data', (chunk: Buffer) => {
      count.bytes += chunk.length;
      idle.remainingMs = idleMs;
      if (!to.write(chunk)) from.pause();
      // A paused socket goes on to read about as much again into its stream.
      if (to.writableLength > 0) noteWaiting(2 * chunk.length);
    });
    to.on('drain', () => from.resume());
    if (from.readableEnded) to.end();
    else from.once('end', () => to.end());
    from.resume();
    return count;
  };

  watch(idle);
  const fromA = relay(a, b);
  const fromB = relay(b, a);
}
