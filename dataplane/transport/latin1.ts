interface Latin1Buffer extends Buffer {
  latin1Slice(start: number, end: number): string;
}

/** `toString('latin1', start, end)` without its checks and its look-up of the encoding. */
export function latin1(buffer: Buffer, start: number, end: number): string {
  return (buffer as Latin1Buffer).latin1Slice(start, end);
}
