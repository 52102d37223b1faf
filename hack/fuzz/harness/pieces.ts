import { crc32 } from 'node:zlib';

export type Cut = (bytes: Buffer) => Buffer[];

export const whole: Cut = (bytes) => (bytes.length > 0 ? [bytes] : []);

/** Cuts at places that the bytes themselves decide, so that a saved input repeats its reads too. */
export const inPieces: Cut = (bytes) => {
  let state = crc32(bytes);
  const longest = Math.max([3, 12, 48][state % 3]!, bytes.length >> 5);
  const pieces: Buffer[] = [];
  for (let at = 0; at < bytes.length;) {
    state = (Math.imul(state, 1_664_525) + 1_013_904_223) >>> 0;
    pieces.push(bytes.subarray(at, (at += 1 + ((state >>> 16) % longest))));
  }
  return pieces;
};

/** Whether the peers of this input read slowly. It too follows from the bytes. */
export const isSlow = (bytes: Buffer): boolean => crc32(bytes) % 2 === 1;

export const byteByByte: Cut = (bytes) => Array.from(bytes, (_, i) => bytes.subarray(i, i + 1));
