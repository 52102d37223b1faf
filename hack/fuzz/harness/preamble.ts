import assert from 'node:assert/strict';
import { type Parsed, readPreamble } from '../../../dataplane/transport/preamble.ts';
import { MemorySocket, settle } from './memory-socket.ts';
import { inPieces, whole } from './pieces.ts';

type Parser<Value> = (bytes: Buffer) => Parsed<Value>;

export interface Preamble<Value> {
  value: Value;
  /** What the next protocol gets to read. */
  rest: Buffer;
}

async function read<Value>(parse: Parser<Value>, pieces: Buffer[]): Promise<Preamble<Value> | undefined> {
  const socket = new MemorySocket();
  const values: (Value | undefined)[] = [];
  const rest: Buffer[] = [];
  readPreamble(socket.asSocket, parse, 60_000, (value) => {
    values.push(value);
    socket.on('data', (bytes: Buffer) => rest.push(bytes)).resume();
  });
  for (const piece of [...pieces, null]) socket.feed(piece);
  await settle();
  assert.equal(values.length, 1, 'a preamble is decided exactly once');
  const [value] = values;
  if (value !== undefined) return { value, rest: Buffer.concat(rest) };
  assert(socket.destroyed, 'a refused connection is closed');
  return undefined;
}

/** Reads a connection's opening as a listener does, and checks that the size of the reads changes nothing. */
export async function readOpening<Value>(
  parse: Parser<Value>,
  input: Buffer,
): Promise<Preamble<Value> | undefined> {
  const [atOnce, cut] = await Promise.all([read(parse, whole(input)), read(parse, inPieces(input))]);
  assert.deepEqual(cut, atOnce);
  return atOnce;
}
