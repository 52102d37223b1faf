import { NO_BYTES } from '../../../memory/bounded-buffer.ts';
import type { Headers } from '../../../http/headers.ts';
import { latin1 } from '../../latin1.ts';
import { ConnectionError, ERROR } from '../frames.ts';
import { MAX_BLOCK_FIELDS } from '../settings.ts';
import { decodeHuffman } from './huffman.ts';
import { DynamicTable, type Field, TABLE_BYTES } from './tables.ts';

/** Four bytes after the prefix reach 2^28, far above any size or index that can be valid. */
const MAX_INTEGER_SHIFT = 21;

function corrupt(what: string): ConnectionError {
  return new ConnectionError(ERROR.compression, what);
}

/**
 * Reads one peer's header blocks (RFC 7541), all of them and in order. A field from a table is shared,
 * not copied, so time and memory follow the size of the block and not what it expands to.
 */
export class HpackDecoder {
  readonly table = new DynamicTable();
  #input: Buffer = NO_BYTES;
  #offset = 0;
  #end = 0;

  /** Gives names and values unchecked, and no more than one field over `MAX_BLOCK_FIELDS`. */
  decode(input: Buffer, start: number, end: number): Headers {
    this.#input = input;
    this.#offset = start;
    this.#end = end;
    const fields: Headers = [];
    while (this.#offset < end) {
      const first = input[this.#offset]!;
      let field: Field;
      if (first >= 0x80) {
        field = this.#indexed(this.#integer(0x7f));
      } else if (first >= 0x40) {
        field = this.#literal(0x3f);
        this.table.add(field);
      } else if (first < 0x20) {
        field = this.#literal(0x0f);
      } else {
        const size = this.#integer(0x1f);
        if (fields.length > 0 || size > TABLE_BYTES) throw corrupt('bad table size update');
        this.table.resize(size);
        continue;
      }
      if (fields.length <= 2 * MAX_BLOCK_FIELDS) fields.push(field.name, field.value);
    }
    this.#input = NO_BYTES;
    return fields;
  }

  #indexed(index: number): Field {
    const field = this.table.at(index);
    if (field === undefined) throw corrupt('no such table entry');
    return field;
  }

  #literal(mask: number): Field {
    const index = this.#integer(mask);
    return { name: index === 0 ? this.#string() : this.#indexed(index).name, value: this.#string() };
  }

  #string(): string {
    const first = this.#offset;
    const length = this.#integer(0x7f);
    const start = this.#offset;
    if (length > this.#end - start) throw corrupt('header block cut short');
    this.#offset += length;
    const read = this.#input[first]! >= 0x80 ? decodeHuffman : latin1;
    return read(this.#input, start, this.#offset);
  }

  #integer(mask: number): number {
    let value = this.#byte() & mask;
    if (value < mask) return value;
    for (let shift = 0; shift <= MAX_INTEGER_SHIFT; shift += 7) {
      const byte = this.#byte();
      value += (byte & 0x7f) << shift;
      if (byte < 0x80) return value;
    }
    throw corrupt('integer too large');
  }

  #byte(): number {
    if (this.#offset === this.#end) throw corrupt('header block cut short');
    return this.#input[this.#offset++]!;
  }
}
