import { UNKNOWN_LENGTH } from '../../http/request-body.ts';
import { type Problem, PROBLEMS } from '../../http/problems.ts';
import { firstHeader, type Headers, joinedHeader, setHeader } from '../../http/headers.ts';
import { isBlank, MAX_FIELDS, ReceivedFields, sendableValue } from '../../http/fields.ts';
import { MAX_BLOCK_FIELDS } from './settings.ts';

const NAME = /^[a-z\d_!#$%&'*+.^`|~-]+$/;
// oxlint-disable-next-line no-control-regex
const CONTROL = /[\x00-\x08\x0a-\x1f\x7f]/;
const COLON = 0x3a;
const FIELD_OVERHEAD = 32;

export const REQUEST_PSEUDO_FIELDS = [':method', ':scheme', ':authority', ':path'];
export const REPLY_PSEUDO_FIELDS = [':status'];

export interface Section {
  /** The values of the pseudo-fields that were asked for, in that order. */
  pseudo: (string | undefined)[];
  /** With cookie crumbs joined, as HTTP/1 needs them. */
  fields: ReceivedFields;
  /** The limit that the block breaks. Fields beyond it are missing. */
  excess: Problem | undefined;
}

/** HTTP/1 takes blanks around a value for padding, and HTTP/2 forbids them. */
export function trimmed(value: string): string {
  let start = 0;
  let end = value.length;
  while (start < end && isBlank(value.charCodeAt(start))) start++;
  while (end > start && isBlank(value.charCodeAt(end - 1))) end--;
  return end - start === value.length ? value : value.slice(start, end);
}

/** Checks a header block against RFC 9113, sections 8.2 and 8.3. Gives `undefined` if it is malformed. */
export function readSection(
  block: Headers,
  pseudoNames: readonly string[],
  maxBytes: number,
): Section | undefined {
  const pseudo: (string | undefined)[] = [undefined, undefined, undefined, undefined];
  const fields = new ReceivedFields();
  let excess: Problem | undefined;
  let regular = false;
  let cookies = 0;
  // About the size that the block would have in HTTP/1, so that one limit serves both.
  let bytes = 0;
  for (let i = 0; i < block.length; i += 2) {
    const name = block[i]!;
    const value = block[i + 1]!;
    bytes += name.length + value.length + 4;
    if (bytes > maxBytes) {
      const longTarget = name === ':path' && value.length > maxBytes;
      excess = longTarget ? PROBLEMS.targetTooLong(maxBytes) : PROBLEMS.headTooLarge(maxBytes, 'bytes');
      break;
    }
    if (CONTROL.test(value)) return undefined;
    if (name.charCodeAt(0) === COLON) {
      const slot = pseudoNames.indexOf(name);
      if (regular || slot < 0 || pseudo[slot] !== undefined) return undefined;
      pseudo[slot] = value;
    } else {
      if (!NAME.test(name) || name === 'proxy-connection') return undefined;
      if (name === 'cookie') cookies++;
      regular = true;
      fields.add(name, trimmed(value));
    }
  }
  if (concernsConnection(fields) || !fields.hasValidLength()) return undefined;
  if (cookies > 1) setHeader(fields.headers, 'cookie', joinedHeader(fields.headers, 'cookie')!);
  if (block.length > 2 * MAX_BLOCK_FIELDS || fields.headers.length > 2 * MAX_FIELDS)
    excess ??= PROBLEMS.headTooLarge(MAX_FIELDS, 'fields');
  return { pseudo, fields, excess };
}

function concernsConnection({
  connection,
  keepAlive,
  transferEncoding,
  upgrade,
  te,
}: ReceivedFields): boolean {
  if ((connection ?? keepAlive ?? transferEncoding ?? upgrade) !== undefined) return true;
  return te !== undefined && te !== 'trailers' && te.toLowerCase() !== 'trailers';
}

/** What the fields count for against a peer's SETTINGS_MAX_HEADER_LIST_SIZE. */
export function listBytes(fields: Headers): number {
  let bytes = 0;
  for (let i = 0; i < fields.length; i += 2)
    bytes += fields[i]!.length + sendableValue(fields[i + 1]!).length + FIELD_OVERHEAD;
  return bytes;
}

/** A message that is to end with trailers goes on without a length, as HTTP/1 cannot carry both. */
export function onwardLength(fields: ReceivedFields): number {
  const length = fields.declaredLength();
  if (length === undefined || firstHeader(fields.headers, 'trailer') !== undefined) return UNKNOWN_LENGTH;
  return firstHeader(fields.headers, 'content-type')?.startsWith('application/grpc')
    ? UNKNOWN_LENGTH
    : length;
}
