import type { Socket } from 'node:net';
import { canonicalAddress } from '../../protocol/address.ts';

/** The ports of this process's admin servers. */
export const adminPorts: Set<number> = new Set();
const sources = new Set<string>();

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
    sources.add(source);
    // The server may read a request after its sender has closed.
    socket.once('close', () => setTimeout(() => sources.delete(source), 10_000).unref());
  });
}

/** Whether this thread made the connection that comes from `source`. */
export function isOwnSource(source: string): boolean {
  return sources.has(source);
}
