import { ProblemError, PROBLEMS } from './problems.ts';
import { type Headers, removeHeadersWhere } from './headers.ts';

/** In one head or one trailer section. */
export const MAX_FIELDS = 1000;

const AUTHORITY = /^(?:[\w.~-]+|\[[\da-f:.]+\])(?::\d{0,5})?$/i;
const MAX_LENGTH_DIGITS = 15;
const ZERO = 0x30;
// oxlint-disable-next-line no-control-regex
const UNSENDABLE = /[^\t\x20-\x7e\x80-\xff]/;
// oxlint-disable-next-line no-control-regex
const CONTROLS = /[\x00-\x08\x0a-\x1f\x7f]/g;

/** Sorts a message's fields into those that travel on and those that concern only this hop. */
export class ReceivedFields {
  readonly headers: Headers = [];
  // Repeats are joined with a comma, which no valid Host or Content-Length holds.
  host: string | undefined = undefined;
  contentLength: string | undefined = undefined;
  transferEncoding: string | undefined = undefined;
  connection: string | undefined = undefined;
  upgrade: string | undefined = undefined;
  keepAlive: string | undefined = undefined;
  te: string | undefined = undefined;
  expect: string | undefined = undefined;

  add(name: string, value: string): void {
    if (!isHopField(name)) {
      this.headers.push(name, value);
      if (name === 'expect') this.expect = join(this.expect, value);
    } else if (name === 'host') this.host = join(this.host, value);
    else if (name === 'content-length') this.contentLength = join(this.contentLength, value);
    else if (name === 'connection') this.connection = join(this.connection, value);
    else if (name === 'transfer-encoding') this.transferEncoding = join(this.transferEncoding, value);
    else if (name === 'upgrade') this.upgrade = join(this.upgrade, value);
    else if (name === 'te') this.te = join(this.te, value);
    else if (name === 'keep-alive') this.keepAlive = join(this.keepAlive, value);
  }

  /** Gives the options in `Connection`, having removed the fields that they name. */
  takeConnectionOptions(): readonly string[] {
    const { connection } = this;
    if (connection === undefined) return NO_OPTIONS;
    if (connection === 'keep-alive' || connection === 'Keep-Alive') return KEEP_ALIVE;
    const options = listItems(connection);
    const named = new Set(options);
    removeHeadersWhere(this.headers, (name) => named.has(name));
    return options;
  }

  hasValidLength(): boolean {
    return this.contentLength === undefined || parseLength(this.contentLength) >= 0;
  }

  declaredLength(): number | undefined {
    if (this.contentLength === undefined) return undefined;
    const length = parseLength(this.contentLength);
    if (length < 0) throw new ProblemError('Content-Length must be one number.');
    return length;
  }

  acceptsTrailers(): boolean {
    return this.te !== undefined && listItems(this.te).includes('trailers');
  }

  expectsContinue(): boolean {
    if (this.expect === undefined) return false;
    if (this.expect.toLowerCase() !== '100-continue') throw new ProblemError(PROBLEMS.unknownExpectation);
    return true;
  }
}

const NO_OPTIONS: readonly string[] = [];
const KEEP_ALIVE: readonly string[] = ['keep-alive'];

/** Negative unless the text is digits and nothing else. */
function parseLength(text: string): number {
  if (text.length === 0 || text.length > MAX_LENGTH_DIGITS) return -1;
  let length = 0;
  for (let i = 0; i < text.length; i++) {
    const digit = text.charCodeAt(i) - ZERO;
    if (digit < 0 || digit > 9) return -1;
    length = length * 10 + digit;
  }
  return length;
}

function join(earlier: string | undefined, value: string): string {
  return earlier === undefined ? value : `${earlier}, ${value}`;
}

/** A space or a tab, which may pad a value. */
export function isBlank(code: number): boolean {
  return code === 0x20 || code === 0x09;
}

/** The items of a comma-separated value, in lower case. */
export function listItems(value: string): string[] {
  // `trim` would also take a no-break space, which to other parsers is part of the item.
  return value
    .toLowerCase()
    .split(',')
    .map((item) => (item.includes('\xa0') ? item : item.trim()));
}

export function checkedAuthority(authority: string | undefined): string {
  if (authority === undefined || !AUTHORITY.test(authority))
    throw new ProblemError('The request must name exactly one valid host.');
  return authority;
}

/** A field that only a transport may write: framing, `Host` and the hop-by-hop ones. */
export function isHopField(name: string): boolean {
  // Going by length first spares nearly every name all string comparisons.
  switch (name.length) {
    case 2:
      return name === 'te';
    case 4:
      return name === 'host';
    case 7:
      return name === 'upgrade';
    case 10:
      return name === 'connection' || name === 'keep-alive';
    case 14:
      return name === 'content-length' || name === 'http2-settings';
    case 16:
      return name === 'proxy-connection';
    case 17:
      return name === 'transfer-encoding';
    case 18:
      return name === 'proxy-authenticate';
    case 19:
      return name === 'proxy-authorization';
    default:
      return false;
  }
}

/** What RFC 9110 says must be known before the content: routing, credentials, conditions, format. */
const HEAD_ONLY =
  /^(?:authorization|cookie|forwarded|via|expect|range|max-forwards|cache-control|pragma|trailer|origin|content-(?:type|encoding|range)|if-.*|x-forwarded-.*|x-real-ip|x-request-id|traceparent|tracestate|grpc-timeout)$/;

export function isForbiddenRequestTrailer(name: string): boolean {
  return isHopField(name) || HEAD_ONLY.test(name);
}

/**
 * Values are written one byte per character, so text from a claim or a manifest could otherwise end
 * the line (U+010A would become LF). Such text goes as UTF-8, with a space for each control character.
 */
export function sendableValue(value: string): string {
  if (!UNSENDABLE.test(value)) return value;
  return Buffer.from(value.replace(CONTROLS, ' ').trim()).toString('latin1');
}

let dateSecond = 0;
let dateText = '';

export function httpDate(): string {
  const second = Math.floor(Date.now() / 1000);
  if (second !== dateSecond) {
    dateSecond = second;
    dateText = new Date(second * 1000).toUTCString();
  }
  return dateText;
}
