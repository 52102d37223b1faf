import type { Socket } from 'node:net';
import { canonicalAddress } from '../../net/address.ts';

/** The ports of this process's admin servers. */
export const adminPorts: Set<number> = new Set();
/** How many connections have had each source of late: the system may soon give a closed one's to the next. */
const sources = new Map<string, number>();
/** The server may read a request after its sender has closed. */
const REMEMBERED_MS = 10_000;

export function sourceOf(address: string | undefined, port: number | undefined): string {
  return `${canonicalAddress(address ?? '')} ${port}`;
}

/**
 * Notes a connection to a backend that may be our own admin server. Headers cannot tell: a route's
 * filters can rewrite them all, and a TCP route adds none. Call it before anything is written.
 */
export function noteBackendConnection(socket: Socket, port: number): void {
  if (!adminPorts.has(port)) return;
  socket.once('connect', () => {
    const source = sourceOf(socket.localAddress, socket.localPort);
    sources.set(source, (sources.get(source) ?? 0) + 1);
    socket.once('close', () => setTimeout(forget, REMEMBERED_MS, source).unref());
  });
}

function forget(source: string): void {
  const others = sources.get(source)! - 1;
  if (others === 0) sources.delete(source);
  else sources.set(source, others);
}

/** Whether this thread made the connection that comes from `source`. */
export function isOwnSource(source: string): boolean {
  return sources.has(source);
}
