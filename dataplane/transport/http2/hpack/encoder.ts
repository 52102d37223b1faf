import { DynamicTable, STATIC_TABLE, TABLE_BYTES } from './tables.ts';

/**
 * Only these enter the dynamic table: they repeat, and hold no secret. Many clients share a backend
 * connection, and one could otherwise test guesses at another's key by the size of what is sent.
 */
const REPEATING = `:authority :method :status accept accept-encoding accept-language accept-ranges
  access-control-allow-credentials access-control-allow-headers access-control-allow-methods
  access-control-allow-origin access-control-expose-headers alt-svc cache-control content-encoding
  content-language content-security-policy content-type date grpc-accept-encoding grpc-encoding grpc-status
  permissions-policy referrer-policy server strict-transport-security te user-agent vary via
  x-content-type-options x-forwarded-host x-forwarded-port x-forwarded-proto x-frame-options`.split(/\s+/);
/** Marked so that no later hop indexes them either. */
const CREDENTIALS = ['authorization', 'cookie', 'set-cookie'];
/** A longer value would push most others out of the table. */
const MAX_INDEXED_BYTES = TABLE_BYTES / 2;

const INDEXED = 0x80;
const ADDS_TO_TABLE = 0x40;
const RESIZES_TABLE = 0x20;
const NEVER_INDEXED = 0x10;

function integer(kind: number, mask: number, value: number): string {
  if (value < mask) return String.fromCharCode(kind | value);
  let text = String.fromCharCode(kind | mask);
  for (value -= mask; value >= 0x80; value >>= 7) text += String.fromCharCode(0x80 | (value & 0x7f));
  return text + String.fromCharCode(value);
}

/** Without Huffman coding, which would save a fifth of the bytes for a pass over each of them. */
function string(text: string): string {
  return integer(0, 0x7f, text.length) + text;
}

/** How a field of a well-known name begins, worked out once. */
interface KnownName {
  name: string;
  literal: string;
  /** Absent if its values stay out of the table. */
  indexing: string | undefined;
  /** Whole fields from the static table, by value. */
  fixed: Map<string, string> | undefined;
}

function describe(name: string): KnownName {
  const index = STATIC_TABLE.findIndex((field) => field.name === name) + 1;
  const spelt = index === 0 ? string(name) : '';
  const fixed = STATIC_TABLE.flatMap((field, i): [string, string][] =>
    field.name === name && field.value !== '' ? [[field.value, integer(INDEXED, 0x7f, i + 1)]] : [],
  );
  return {
    name,
    literal: integer(CREDENTIALS.includes(name) ? NEVER_INDEXED : 0, 0x0f, index) + spelt,
    indexing: REPEATING.includes(name) ? integer(ADDS_TO_TABLE, 0x3f, index) + spelt : undefined,
    fixed: fixed.length > 0 ? new Map(fixed) : undefined,
  };
}

const KNOWN_NAMES = new Map(
  [...STATIC_TABLE.map(({ name }) => name), ...REPEATING].map((name) => [name, describe(name)]),
);

/** Writes header blocks (RFC 7541) as text with one byte in each character. All must be sent, in order. */
export class HpackEncoder {
  readonly #table = new DynamicTable();
  /** The least that the table has been since the last block, if its size has changed. */
  #smallestBytes: number | undefined = undefined;

  /** Follows the peer's SETTINGS_HEADER_TABLE_SIZE. */
  limitTable(peerBytes: number): void {
    const bytes = Math.min(peerBytes, TABLE_BYTES);
    if (bytes === this.#table.maxBytes) return;
    this.#table.resize(bytes);
    this.#smallestBytes = Math.min(bytes, this.#smallestBytes ?? bytes);
  }

  /** What a block must start with. */
  begin(): string {
    const smallest = this.#smallestBytes;
    if (smallest === undefined) return '';
    this.#smallestBytes = undefined;
    const { maxBytes } = this.#table;
    const dip = smallest < maxBytes ? integer(RESIZES_TABLE, 0x1f, smallest) : '';
    return dip + integer(RESIZES_TABLE, 0x1f, maxBytes);
  }

  field(name: string, value: string): string {
    const known = KNOWN_NAMES.get(name);
    if (known === undefined) return `\0${string(name.toLowerCase())}${string(value)}`;
    const fixed = known.fixed?.get(value);
    if (fixed !== undefined) return fixed;
    if (known.indexing === undefined || value.length > MAX_INDEXED_BYTES)
      return known.literal + string(value);
    const index = this.#table.indexOf(known.name, value);
    if (index !== 0) return integer(INDEXED, 0x7f, index);
    // The value may be a slice of a whole head, which the table would keep alive.
    this.#table.add({ name: known.name, value: Buffer.from(value, 'latin1').toString('latin1') });
    return known.indexing + string(value);
  }
}
