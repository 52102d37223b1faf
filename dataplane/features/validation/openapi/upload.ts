import { NO_BYTES } from '../../../memory/bounded-buffer.ts';
import type { MediaType } from '../../../http/bodies/media-type.ts';
import type { Keeper } from '../check.ts';
import { addField, type Fields } from '../fields.ts';
import type { Evaluation } from '../json-schema/evaluation.ts';
import type { Form, Part } from './form.ts';
import { MultipartReader, type PartHead } from './multipart.ts';

export function parseMultipart(body: Buffer, type: MediaType): Fields<Part> {
  const parts: Fields<Part> = new Map();
  const reader = new MultipartReader(type, (head) => {
    const part = { ...head, content: NO_BYTES };
    addField(parts, head.name, part);
    // Written in one piece, the body gives each part in one piece.
    return (chunk) => void (part.content = chunk);
  });
  reader.write(body);
  reader.end();
  return parts;
}

/** A multipart body on its way to the backend. Its fields are kept, and its files only measured. */
export class Upload {
  readonly #reader: MultipartReader;
  readonly #keeper: Keeper;
  readonly #parts: { head: PartHead; streams: boolean; size: number }[] = [];

  constructor(form: Form, type: MediaType, keeper: Keeper) {
    this.#keeper = keeper;
    this.#reader = new MultipartReader(type, (head, headBytes) => {
      const part = { head, streams: form.mayStream(head), size: 0 };
      keeper.reserve(headBytes);
      this.#parts.push(part);
      return (chunk) => {
        part.size += chunk.length;
        if (!part.streams) keeper.keep(chunk);
      };
    });
  }

  write(chunk: Buffer): void {
    this.#reader.write(chunk);
  }

  end(run: Evaluation): Fields<Part> {
    this.#reader.end();
    const parts: Fields<Part> = new Map();
    let at = 0;
    for (const { head, streams, size } of this.#parts) {
      const content = streams && size > 0 ? run.standIn(size) : this.#keeper.bytes.subarray(at, (at += size));
      addField(parts, head.name, { ...head, content });
    }
    return parts;
  }
}
