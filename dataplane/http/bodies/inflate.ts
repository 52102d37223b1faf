import type { Transform } from 'node:stream';
import zlib from 'node:zlib';
import type { Exchange } from '../exchange.ts';
import { HeldBuffer, type Overflow } from '../../memory/budget.ts';

export type InflateFailure = Overflow | 'unsupported_encoding' | 'corrupt';

const chunkSize = 64 * 1024;
// RFC 9659 holds HTTP to a window of 8 MiB. The library would let a few bytes claim 128 MiB.
const ZSTD_PARAMS = { [zlib.constants.ZSTD_d_windowLogMax]: 23 };

const DECODERS = new Map<string, () => Transform & zlib.Zlib>([
  ['gzip', () => zlib.createGunzip({ chunkSize })],
  ['x-gzip', () => zlib.createGunzip({ chunkSize })],
  ['deflate', () => zlib.createInflate({ chunkSize })],
  ['br', () => zlib.createBrotliDecompress({ chunkSize })],
  ['zstd', () => zlib.createZstdDecompress({ chunkSize, params: ZSTD_PARAMS })],
]);

/** `encoding` is every Content-Encoding field, joined. */
export function isIdentity(encoding: string | undefined): boolean {
  return encoding === undefined || encoding === '' || encoding.toLowerCase() === 'identity';
}

/**
 * Undoes one content coding, off the event loop, and stops as soon as the result passes `maxBytes`.
 * The result counts against the budget until `exchange` finishes. Stacked codings are not supported.
 */
export function inflate(
  exchange: Exchange,
  bytes: Buffer,
  encoding: string | undefined,
  maxBytes: number,
): Promise<Buffer | InflateFailure> {
  if (isIdentity(encoding)) return Promise.resolve(bytes.length > maxBytes ? 'too_large' : bytes);
  const decoder = DECODERS.get(encoding!.toLowerCase())?.();
  if (decoder === undefined) return Promise.resolve('unsupported_encoding');
  const inflated = new HeldBuffer(exchange, maxBytes);
  return new Promise((resolve) => {
    const fail = (failure: InflateFailure): void => {
      decoder.destroy();
      inflated.release();
      resolve(failure);
    };
    decoder.on('data', (chunk: Buffer) => {
      const overflow = inflated.append(chunk);
      if (overflow !== undefined) fail(overflow);
    });
    decoder.on('error', () => fail('corrupt'));
    // Bytes after the stream's end would be data to some decoders, and nothing to others.
    decoder.on('end', () =>
      decoder.bytesWritten === bytes.length ? resolve(inflated.bytes) : fail('corrupt'),
    );
    decoder.end(bytes);
  });
}
