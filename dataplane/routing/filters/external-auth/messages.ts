// Protobuf by field number: Envoy's descriptors are hundreds of files, for the twenty fields that we use.
import { BinaryReader, BinaryWriter, WireType } from '@bufbuild/protobuf/wire';

type Field = [number: number, value: string | Uint8Array | bigint | Field[] | undefined];

export function encode(fields: Field[]): Uint8Array {
  const writer = new BinaryWriter();
  for (const [number, value] of fields) {
    if (value === undefined) continue;
    if (typeof value === 'bigint') writer.tag(number, WireType.Varint).int64(value);
    else if (typeof value === 'string') writer.tag(number, WireType.LengthDelimited).string(value);
    else writer.tag(number, WireType.LengthDelimited).bytes(Array.isArray(value) ? encode(value) : value);
  }
  return writer.finish();
}

/** One level of a message. Making it throws if the bytes are not one. */
export class Message {
  readonly #numbers = new Map<number, number>();
  readonly #bytes = new Map<number, Buffer[]>();

  constructor(bytes: Uint8Array) {
    const reader = new BinaryReader(bytes);
    while (reader.pos < reader.len) {
      const [field, type] = reader.tag();
      if (type === WireType.Varint) this.#numbers.set(field, reader.int32());
      else if (type !== WireType.LengthDelimited) reader.skip(type, field);
      else if (this.#bytes.has(field)) this.#bytes.get(field)!.push(Buffer.from(reader.bytes()));
      else this.#bytes.set(field, [Buffer.from(reader.bytes())]);
    }
  }

  number(field: number): number {
    return this.#numbers.get(field) ?? 0;
  }

  list(field: number): Buffer[] {
    return this.#bytes.get(field) ?? [];
  }

  bytes(field: number): Buffer | undefined {
    return this.list(field).at(-1);
  }

  /** A message that comes in several parts is their sum. */
  message(field: number): Message | undefined {
    return this.#bytes.has(field) ? new Message(Buffer.concat(this.list(field))) : undefined;
  }

  messages(field: number): Message[] {
    return this.list(field).map((bytes) => new Message(bytes));
  }
}
