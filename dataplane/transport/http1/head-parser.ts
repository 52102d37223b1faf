import { UNKNOWN_LENGTH } from '../../http/request-body.ts';
import { ProblemError, PROBLEMS } from '../../http/problems.ts';
import type { RequestHead } from '../../http/exchange.ts';
import { type Headers, removeHeader, TOKEN, WHOLE_TOKEN } from '../../http/headers.ts';
import { checkedAuthority, isBlank, listItems, MAX_FIELDS, ReceivedFields } from '../../http/fields.ts';

const LOWER_CASE_BIT = 0x20;

const COMMON_NAMES = `accept accept-encoding accept-language authorization cache-control connection
  content-encoding content-length content-type cookie date etag host keep-alive last-modified location
  origin referer server set-cookie traceparent transfer-encoding user-agent vary x-forwarded-for
  x-forwarded-host x-forwarded-proto x-request-id`.split(/\s+/);

function slotOf(length: number, first: number, last: number): number {
  return ((length << 5) + (first & 0x1f) + 11 * (last & 0x1f)) & 0x3ff;
}

const SLOTS = Array.from({ length: 0x400 }, () => '');
// As a property's key each name is interned, so that it compares with a literal by address.
for (const name of Object.keys(Object.fromEntries(COMMON_NAMES.map((each) => [each, true]))))
  SLOTS[slotOf(name.length, name.charCodeAt(0), name.charCodeAt(name.length - 1))] = name;

/** A token of the text in lower case. A common name costs no new string. */
function fieldName(text: string, start: number, end: number): string {
  const length = end - start;
  const common = SLOTS[slotOf(length, text.charCodeAt(start), text.charCodeAt(end - 1))]!;
  let equal = common.length === length;
  for (let i = 0; equal && i < length; i++)
    equal = (text.charCodeAt(start + i) | LOWER_CASE_BIT) === common.charCodeAt(i);
  return equal ? common : text.slice(start, end).toLowerCase();
}

// The functions here take text that a SectionReader has checked.

export interface Http1RequestHead extends RequestHead {
  keepAlive: boolean;
}

export interface ReplyHead {
  status: number;
  /** The code and the phrase. Absent for `200 OK` and where there is no phrase. */
  statusText: string | undefined;
  headers: Headers;
  /** `UNKNOWN_LENGTH` if the body is chunked or runs until the connection closes. */
  length: number;
  chunked: boolean;
  keepAlive: boolean;
  /** From `Keep-Alive: timeout`. */
  idleTimeoutMs: number | undefined;
  upgrade: string | undefined;
}

const COLON = 0x3a;
const SLASH = 0x2f;
const ZERO = 0x30;
const IN_TOKEN = Uint8Array.from({ length: 256 }, (_, code) =>
  Number(WHOLE_TOKEN.test(String.fromCharCode(code))),
);

const REQUEST_LINE = new RegExp(String.raw`^${TOKEN} [^ \t\r#]+ HTTP/\d\.\d\r`);
const STATUS_LINE = /^HTTP\/1\.\d [1-9]\d\d[ \r]/;
const ABSOLUTE_FORM = /^https?:\/\/([^/?]*)(.*)$/is;
const KEEP_ALIVE_TIMEOUT = /(?:^|[ ,])timeout="?(\d{1,6})/i;

function digitAt(text: string, index: number): number {
  return text.charCodeAt(index) - ZERO;
}

export function parseFields(text: string, start: number): ReceivedFields {
  const fields = new ReceivedFields();
  const end = text.length - 2;
  for (let line = start, count = 1; line < end; count++) {
    if (count > MAX_FIELDS) throw new ProblemError(PROBLEMS.headTooLarge(MAX_FIELDS, 'fields'));
    let colon = line;
    while (IN_TOKEN[text.charCodeAt(colon)] === 1) colon++;
    if (colon === line || text.charCodeAt(colon) !== COLON)
      throw new ProblemError('A field must be a name, a colon and a value, on one line.');

    const lineEnd = text.indexOf('\r', colon);
    let from = colon + 1;
    let to = lineEnd;
    while (isBlank(text.charCodeAt(from))) from++;
    while (to > from && isBlank(text.charCodeAt(to - 1))) to--;
    fields.add(fieldName(text, line, colon), text.slice(from, to));
    line = lineEnd + 2;
  }
  return fields;
}

function isChunked({ transferEncoding, contentLength }: ReceivedFields, http10: boolean): boolean {
  if (transferEncoding === undefined) return false;
  if (contentLength !== undefined) throw new ProblemError('Content-Length and Transfer-Encoding conflict.');
  if (http10) throw new ProblemError('HTTP/1.0 has no Transfer-Encoding.');
  if (transferEncoding.toLowerCase() === 'chunked') return true;
  if (/^(?:(?:gzip|deflate|compress), *)+chunked$/i.test(transferEncoding))
    throw new ProblemError(PROBLEMS.transferCoding);
  throw new ProblemError('Transfer-Encoding must be "chunked".');
}

function persists(options: readonly string[], http10: boolean): boolean {
  return !options.includes('close') && (!http10 || options.includes('keep-alive'));
}

export function parseRequestHead(text: string): Http1RequestHead {
  if (!REQUEST_LINE.test(text)) throw new ProblemError('The request line is malformed.');
  const methodEnd = text.indexOf(' ');
  const lineEnd = text.indexOf('\r', methodEnd);
  if (text[lineEnd - 3] !== '1') throw new ProblemError(PROBLEMS.httpVersion);
  const http10 = text[lineEnd - 1] === '0';
  const method = text.slice(0, methodEnd);
  if (method === 'CONNECT') throw new ProblemError(PROBLEMS.connectMethod);

  const fields = parseFields(text, lineEnd + 2);
  let target = text.slice(methodEnd + 1, lineEnd - ' HTTP/1.1'.length);
  let authority = http10 && fields.host === undefined ? '' : checkedAuthority(fields.host);
  if (target.charCodeAt(0) !== SLASH && !(target === '*' && method === 'OPTIONS')) {
    const absolute = ABSOLUTE_FORM.exec(target);
    if (absolute === null) throw new ProblemError('The request target must be a path or an HTTP URL.');
    authority = checkedAuthority(absolute[1]);
    target = absolute[2]!.startsWith('/') ? absolute[2]! : `/${absolute[2]}`;
  }

  const bodyLength = isChunked(fields, http10) ? UNKNOWN_LENGTH : (fields.declaredLength() ?? 0);
  const options = fields.takeConnectionOptions();
  if (http10) removeHeader(fields.headers, 'expect');
  return {
    version: http10 ? '1.0' : '1.1',
    method,
    target,
    authority,
    headers: fields.headers,
    hopFields: fields,
    bodyLength,
    acceptsTrailers: !http10 && fields.acceptsTrailers(),
    expectsContinue: !http10 && fields.expectsContinue() && bodyLength !== 0,
    websocket:
      fields.upgrade !== undefined &&
      !http10 &&
      method === 'GET' &&
      bodyLength === 0 &&
      options.includes('upgrade') &&
      listItems(fields.upgrade).includes('websocket'),
    keepAlive: persists(options, http10),
  };
}

export function parseReplyHead(text: string): ReplyHead {
  if (!STATUS_LINE.test(text)) throw new ProblemError('The status line is malformed.');
  const http10 = text[7] === '0';
  const lineEnd = text.indexOf('\r');
  const fields = parseFields(text, lineEnd + 2);
  const usual = lineEnd <= 'HTTP/1.1 200 '.length || text.startsWith('200 OK\r', 9);
  const timeout = fields.keepAlive === undefined ? null : KEEP_ALIVE_TIMEOUT.exec(fields.keepAlive);
  return {
    status: digitAt(text, 9) * 100 + digitAt(text, 10) * 10 + digitAt(text, 11),
    statusText: usual ? undefined : text.slice(9, lineEnd),
    headers: fields.headers,
    length: fields.declaredLength() ?? UNKNOWN_LENGTH,
    chunked: isChunked(fields, http10),
    keepAlive: persists(fields.takeConnectionOptions(), http10),
    idleTimeoutMs: timeout === null ? undefined : Number(timeout[1]) * 1000,
    upgrade: fields.upgrade,
  };
}

/** Stands in for a head that did not parse, so that its refusal is an exchange like any other. */
export function unreadableHead(): Http1RequestHead {
  return {
    version: '1.1',
    method: '',
    target: '',
    authority: '',
    headers: [],
    bodyLength: 0,
    acceptsTrailers: false,
    expectsContinue: false,
    websocket: false,
    keepAlive: false,
  };
}
