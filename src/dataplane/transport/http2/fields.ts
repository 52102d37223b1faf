import { constants, type OutgoingHttpHeaders } from 'node:http2';
import { UNKNOWN_LENGTH } from '../../exchange-body.ts';
import { firstHeader, type Headers, joinedHeader, setHeader } from '../../headers.ts';
import { isHopField, ReceivedFields, sendableValue } from '../fields.ts';

/** Node throws on a repeat of many of the fields that it knows by name. */
const JOINED = new Set<unknown>(
  Object.entries(constants)
    .filter(([key, name]) => key.startsWith('HTTP2_HEADER_') && name !== 'set-cookie')
    .map(([, name]) => name),
);

/** The regular fields of a header block, with cookie crumbs joined as HTTP/1 needs them. */
export function receivedFields(raw: readonly string[]): ReceivedFields {
  const fields = new ReceivedFields();
  let cookies = 0;
  for (let i = 0; i < raw.length; i += 2) {
    const name = raw[i]!;
    if (name === 'cookie') cookies++;
    if (name[0] !== ':') fields.add(name, raw[i + 1]!);
  }
  if (cookies > 1) setHeader(fields.headers, 'cookie', joinedHeader(fields.headers, 'cookie')!);
  return fields;
}

/** About the size that the block would have in HTTP/1, so that one limit serves both. */
export function blockBytes(raw: readonly string[]): number {
  let bytes = 0;
  for (const text of raw) bytes += text.length + 2;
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

export function outgoingFields(headers: Headers): OutgoingHttpHeaders {
  const block: Record<string, string | string[]> = Object.create(null);
  for (let i = 0; i < headers.length; i += 2) {
    const name = headers[i]!;
    if (isHopField(name)) continue;
    const value = sendableValue(headers[i + 1]!);
    const earlier = block[name];
    if (earlier === undefined) block[name] = value;
    else if (Array.isArray(earlier)) earlier.push(value);
    else if (JOINED.has(name)) block[name] = `${earlier}${name === 'cookie' ? '; ' : ', '}${value}`;
    else block[name] = [earlier, value];
  }
  return block;
}
