import { type MediaType, parseMediaType, parseParameters } from '../../../http/bodies/media-type.ts';
import { malformed } from '../faults.ts';
import { addField, type Fields, MAX_FIELDS } from '../fields.ts';

const MAX_PART_HEAD_BYTES = 8192;
const BOUNDARY = /^[\w'()+./:=?-]{1,70}$/;

export interface Part {
  bytes: Buffer;
  type: MediaType | undefined;
  isFile: boolean;
}

function notMultipart(message: string): Error {
  return malformed(['body'], `is not plain multipart/form-data: ${message}`);
}

/** Reads RFC 7578 as browsers write it, and refuses each liberty on which parsers are known to differ. */
export function parseMultipart(body: Buffer, { parameters }: MediaType): Fields<Part> {
  const boundary = parameters.get('boundary') ?? '';
  const isPlain = parameters.keys().every((name) => name === 'boundary' || name === 'charset');
  if (!isPlain || !BOUNDARY.test(boundary)) throw notMultipart('its boundary is missing or unusual');
  const delimiter = `--${boundary}`;
  if (body.toString('latin1', 0, delimiter.length) !== delimiter) throw notMultipart('it has a preamble');
  const parts: Fields<Part> = new Map();
  let at = delimiter.length;
  for (let count = 1; body.toString('latin1', at, at + 2) === '\r\n'; count++) {
    if (count > MAX_FIELDS) throw notMultipart(`it has more than ${MAX_FIELDS} parts`);
    const next = body.indexOf(delimiter, at);
    if (next < 0 || body.toString('latin1', next - 2, next) !== '\r\n') {
      throw notMultipart('a part does not end with CRLF and the boundary');
    }
    addField(parts, ...parsePart(body.subarray(at + 2, next - 2)));
    at = next + delimiter.length;
  }
  if (!/^--(\r\n)?$/.test(body.toString('latin1', at, at + 5))) throw notMultipart('it has no clean end');
  if (parts.has('_charset_')) throw notMultipart('it sets its own charset');
  return parts;
}

function parsePart(part: Buffer): [string, Part] {
  const headEnd = part.subarray(0, MAX_PART_HEAD_BYTES).indexOf('\r\n\r\n');
  if (headEnd < 0) throw notMultipart("a part's head is missing or too long");
  const head = new Map<string, string>();
  for (const line of part.toString('utf8', 0, headEnd).split('\r\n')) {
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
  const [disposition = '', ...rest] = head.get('content-disposition')?.split(';') ?? [];
  const parameters = parseParameters(rest);
  const name = parameters?.get('name');
  const isPlain = parameters?.keys().every((key) => ['name', 'filename', 'filename*'].includes(key));
  if (disposition.toLowerCase() !== 'form-data' || name === undefined || !isPlain || name.includes('%')) {
    throw notMultipart('a part does not have exactly one plain name');
  }
  const declared = head.get('content-type');
  const type = declared === undefined ? undefined : parseMediaType(declared);
  if (declared !== undefined && (type === undefined || type.essence.startsWith('multipart/'))) {
    throw notMultipart("a part's type is malformed or nested");
  }
  return [name, { bytes: part.subarray(headEnd + 4), type, isFile: parameters!.has('filename') }];
}
