import { NO_BYTES } from '../../../memory/bounded-buffer.ts';
import { type MediaType, parseMediaType } from '../../../http/bodies/media-type.ts';
import { TOKEN } from '../../../http/headers.ts';
import { malformed } from '../faults.ts';
import { MAX_FIELDS } from '../fields.ts';

const MAX_PART_HEAD_BYTES = 8192;
const BOUNDARY = /^[\w'()*+./:=?-]{1,70}$/;
const ENDING = /^--(?:\r\n){0,4}$/;
const LONGEST_ENDING = 10;
const PARAMETER = new RegExp(
  String.raw`[ \t]*;[ \t]*(name|filename\*?)=(?:(${TOKEN})|"((?:[^"\\]|\\[^])*)")`,
  'giy',
);
// A parser that splits at `;`, or knows no escapes, would find a parameter here.
const HIDDEN_PARAMETER = /[;"]\s*(?:file)?name[\s*\d]*=/i;

export interface PartHead {
  name: string;
  type: MediaType | undefined;
  isFile: boolean;
}

/** Told of each part as it starts. Gives what takes that part's bytes. */
export type PartListener = (head: PartHead, headBytes: number) => (chunk: Buffer) => void;

export function notMultipart(message: string): Error {
  return malformed(['body'], `is not plain multipart/form-data: ${message}`);
}

/** Reads RFC 7578 as it arrives, and refuses each liberty on which parsers are known to differ. */
export class MultipartReader {
  readonly #delimiter: Buffer;
  readonly #onPart: PartListener;
  #pending = NO_BYTES;
  #state: 'start' | 'delimited' | 'content' = 'start';
  #onContent: (chunk: Buffer) => void = () => {};
  #parts = 0;

  constructor({ parameters }: MediaType, onPart: PartListener) {
    const boundary = parameters.get('boundary') ?? '';
    const isPlain = parameters.keys().every((name) => name === 'boundary' || name === 'charset');
    if (!isPlain || !BOUNDARY.test(boundary)) throw notMultipart('its boundary is missing or unusual');
    this.#delimiter = Buffer.from(`--${boundary}`);
    this.#onPart = onPart;
  }

  write(chunk: Buffer): void {
    this.#pending = this.#pending.length === 0 ? chunk : Buffer.concat([this.#pending, chunk]);
    for (let more = true; more;) {
      if (this.#state === 'content') more = this.#readContent();
      else more = this.#state === 'start' ? this.#readStart() : this.#readHead();
    }
  }

  end(): void {
    if (this.#state !== 'delimited' || !ENDING.test(this.#pending.toString('latin1'))) {
      throw notMultipart('it has no clean end');
    }
  }

  #advance(bytes: number, state: 'delimited' | 'content'): true {
    this.#pending = this.#pending.subarray(bytes);
    this.#state = state;
    return true;
  }

  #readStart(): boolean {
    const start = this.#pending.toString('latin1', 0, 2) === '\r\n' ? 2 : 0;
    const end = start + this.#delimiter.length;
    if (this.#pending.length < end) return false;
    if (!this.#delimiter.equals(this.#pending.subarray(start, end))) throw notMultipart('it has a preamble');
    return this.#advance(end, 'delimited');
  }

  #readHead(): boolean {
    const pending = this.#pending;
    if (pending.toString('latin1', 0, 2) !== '\r\n') {
      if (pending.length > LONGEST_ENDING) throw notMultipart('it has no clean end');
      return false;
    }
    const end = pending.subarray(0, MAX_PART_HEAD_BYTES + 2).indexOf('\r\n\r\n');
    if (end < 0 && pending.length < MAX_PART_HEAD_BYTES + 2) return false;
    if (end <= 0) throw notMultipart("a part's head is missing or too long");
    if (++this.#parts > MAX_FIELDS) throw notMultipart(`it has more than ${MAX_FIELDS} parts`);
    if (pending.subarray(0, end).includes(this.#delimiter))
      throw notMultipart("a part's head has the boundary");
    this.#onContent = this.#onPart(parseHead(pending.toString('utf8', 2, end)), end);
    return this.#advance(end + 4, 'content');
  }

  #readContent(): boolean {
    const pending = this.#pending;
    const next = pending.indexOf(this.#delimiter);
    if (next >= 0 && (next < 2 || pending.toString('latin1', next - 2, next) !== '\r\n')) {
      throw notMultipart('a part does not end with CRLF and the boundary');
    }
    // The last few bytes may be the start of a delimiter.
    const end = next >= 0 ? next - 2 : pending.length - this.#delimiter.length - 1;
    if (end > 0) this.#onContent(pending.subarray(0, end));
    if (next >= 0) return this.#advance(next + this.#delimiter.length, 'delimited');
    if (end > 0) this.#pending = pending.subarray(end);
    return false;
  }
}

function parseHead(text: string): PartHead {
  const head = new Map<string, string>();
  for (const line of text.split('\r\n')) {
    const [, name, value] = /^([a-z\d-]+):([^\r\n\0]*)$/i.exec(line) ?? [];
    if (name === undefined || head.has(name.toLowerCase())) throw notMultipart("a part's head is malformed");
    head.set(name.toLowerCase(), value!.trim());
  }
  if (
    !/^(binary|[78]bit)$/i.test(head.get('content-transfer-encoding') ?? 'binary') ||
    head.has('content-encoding')
  ) {
    throw notMultipart('a part has an encoding');
  }
  const parameters = parseDisposition(head.get('content-disposition') ?? '');
  const name = parameters?.get('name');
  if (name === undefined || /[%;\\]/.test(name)) {
    throw notMultipart('a part does not have exactly one plain name');
  }
  const declared = head.get('content-type');
  const type = declared === undefined ? undefined : parseMediaType(declared);
  if (declared !== undefined && (type === undefined || type.essence.startsWith('multipart/'))) {
    throw notMultipart("a part's type is malformed or nested");
  }
  return { name, type, isFile: parameters!.has('filename') };
}

/** Values keep their escapes: only the part's name is read, and it may have none. */
function parseDisposition(text: string): Map<string, string> | undefined {
  const list = /^form-data(.*?);?$/is.exec(text)?.[1] ?? '';
  const parameters = new Map<string, string>();
  let length = 0;
  for (const [whole, key, bare, quoted] of list.matchAll(PARAMETER)) {
    const value = bare ?? quoted!;
    if (parameters.has(key!.toLowerCase()) || HIDDEN_PARAMETER.test(value)) return undefined;
    parameters.set(key!.toLowerCase(), value);
    length += whole.length;
  }
  return length === list.length ? parameters : undefined;
}
