import { latin1 } from '../../latin1.ts';
import { ConnectionError, ERROR } from '../frames.ts';

/** The bits in the code of each byte, and last of EOS (RFC 7541, appendix B). The codes follow from these. */
const CODE_LENGTHS = [
  13, 23, 28, 28, 28, 28, 28, 28, 28, 24, 30, 28, 28, 30, 28, 28, 28, 28, 28, 28, 28, 28, 30, 28, 28, 28, 28,
  28, 28, 28, 28, 28, 6, 10, 10, 12, 13, 6, 8, 11, 10, 10, 8, 11, 8, 6, 6, 6, 5, 5, 5, 6, 6, 6, 6, 6, 6, 6, 7,
  8, 15, 6, 12, 10, 13, 6, 7, 7, 7, 7, 7, 7, 7, 7, 7, 7, 7, 7, 7, 7, 7, 7, 7, 7, 7, 7, 7, 7, 8, 7, 8, 13, 19,
  13, 14, 6, 15, 5, 6, 5, 6, 5, 6, 6, 6, 5, 7, 7, 6, 6, 6, 5, 6, 7, 6, 5, 5, 6, 7, 7, 7, 7, 7, 15, 11, 14, 13,
  28, 20, 22, 20, 20, 22, 22, 22, 23, 22, 23, 23, 23, 23, 23, 24, 23, 24, 24, 22, 23, 24, 23, 23, 23, 23, 21,
  22, 23, 22, 23, 23, 24, 22, 21, 20, 22, 22, 23, 23, 21, 23, 22, 22, 24, 21, 22, 23, 23, 21, 21, 22, 21, 23,
  22, 23, 23, 20, 22, 22, 22, 23, 22, 22, 23, 26, 26, 20, 19, 22, 23, 22, 25, 26, 26, 26, 27, 27, 26, 24, 25,
  19, 21, 26, 27, 27, 26, 27, 24, 21, 21, 26, 26, 28, 27, 27, 27, 20, 24, 20, 21, 22, 21, 21, 23, 22, 22, 25,
  25, 24, 24, 26, 23, 26, 27, 26, 26, 27, 27, 27, 27, 27, 28, 27, 27, 27, 27, 27, 26, 30,
];
const EOS = 256;
const MAX_CODE_BITS = 30;
const MIN_CODE_BITS = 5;
const MAX_PADDING_BITS = 7;

// A step holds the next state in its low byte, then these flags, and from bit 16 the byte to emit.
const EMITS = 0x100;
const FAILS = 0x200;
const MAY_END = 0x400;

/** The children of node `n` are at `2n` and `2n + 1`. A leaf is the complement of its symbol. */
function codeTree(): Int16Array {
  const tree = new Int16Array(2 * EOS);
  let nodes = 1;
  // The code is canonical: it counts up through the symbols of each length in turn.
  for (let bits = MIN_CODE_BITS, code = 0; bits <= MAX_CODE_BITS; bits++, code *= 2) {
    for (let symbol = -1; (symbol = CODE_LENGTHS.indexOf(bits, symbol + 1)) >= 0; code++) {
      let node = 0;
      for (let bit = bits - 1; bit > 0; bit--) node = tree[2 * node + ((code >> bit) & 1)] ||= nodes++;
      tree[2 * node + (code & 1)] = ~symbol;
    }
  }
  return tree;
}

/** What each four bits do at each node of the tree. No code is so short that they could end two. */
function stepTable(): Uint32Array {
  const tree = codeTree();
  const padding = [0];
  while (padding.length <= MAX_PADDING_BITS) padding.push(tree[2 * padding.at(-1)! + 1]!);
  return Uint32Array.from({ length: 16 * EOS }, (_, index) => {
    let node = index >> 4;
    let step = 0;
    for (let bit = 3; bit >= 0; bit--) {
      node = tree[2 * node + ((index >> bit) & 1)]!;
      if (node >= 0) continue;
      step = ~node === EOS ? FAILS : EMITS | (~node << 16);
      node = 0;
    }
    return step | node | (padding.includes(node) ? MAY_END : 0);
  });
}

let stepsOnceUsed: Uint32Array | undefined;
const SCRATCH = Buffer.allocUnsafeSlow(4096);

export function decodeHuffman(input: Buffer, start: number, end: number): string {
  const steps = (stepsOnceUsed ??= stepTable());
  const most = Math.ceil(((end - start) * 8) / MIN_CODE_BITS);
  const output = most <= SCRATCH.length ? SCRATCH : Buffer.allocUnsafe(most);
  let length = 0;
  let step = MAY_END;
  let seen = 0;
  for (let i = start; i < end; i++) {
    const byte = input[i]!;
    const first = steps[((step & 0xff) << 4) | (byte >> 4)]!;
    if (first & EMITS) output[length++] = first >> 16;
    step = steps[((first & 0xff) << 4) | (byte & 0xf)]!;
    if (step & EMITS) output[length++] = step >> 16;
    seen |= first | step;
  }
  if (seen & FAILS || !(step & MAY_END)) throw new ConnectionError(ERROR.compression, 'bad Huffman code');
  return latin1(output, 0, length);
}
