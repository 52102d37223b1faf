import { brotliCompressSync, constants, deflateSync, gzipSync, zstdCompressSync } from 'node:zlib';
import { type Pieces, send } from './client.ts';
import type { Rig } from './rig.ts';

export const MIB = 2 ** 20;
export const ENCODERS: Record<string, (bytes: Buffer) => Buffer> = {
  gzip: (bytes) => gzipSync(bytes, { level: 1 }),
  deflate: (bytes) => deflateSync(bytes, { level: 1 }),
  br: (bytes) => brotliCompressSync(bytes, { params: { [constants.BROTLI_PARAM_QUALITY]: 1 } }),
  zstd: (bytes) => zstdCompressSync(bytes),
};
/** The time allowed includes making the bomb. */
export const BOMB = { withinMs: 3000 };
/** One of these bodies holds the event loop while it is parsed, and its tree takes a good part of the cap. */
export const HEAVY = { withinMs: 4000, bystanderMs: 3000, mayShed: true } as const;

export const nested = (depth: number) => '['.repeat(depth) + ']'.repeat(depth);
export const list = (count: number, item: string) => `[${`${item},`.repeat(count - 1)}${item}]`;
export const posting =
  (path: string, body: (size: number) => string | Buffer | Pieces, headers = {}) =>
  (size: number, { ports }: Rig) =>
    send(ports.http, path, { body: body(size), headers });
