// Where node:http may stop at a message that we accept. Any other refusal is a finding.

interface Leniency {
  codes: string[];
  /** What the bytes must hold for the refusal to have this cause. */
  cause: RegExp;
}

/** These reach the backend as they came. Their causes are sought in one request's method and target. */
const PASSED_ON: Leniency[] = [
  // Any token is a method.
  {
    codes: ['HPE_INVALID_METHOD', 'HPE_INVALID_CONSTANT'],
    cause: /^(?!(?:GET|HEAD|POST|PUT|OPTIONS) |HTTP\/)/,
  },
  // A target's bytes are judged later, as a path.
  { codes: ['HPE_INVALID_URL'], cause: /^\S+ (?!\/[!-~]*(?: |$))/ },
  { codes: ['HPE_INVALID_VERSION'], cause: /^PRI / },
];

/** These end with us, as we write every message's first line and framing anew. */
const ABSORBED: Leniency[] = [
  // RFC 9110 has a higher minor version read as 1.1.
  { codes: ['HPE_INVALID_VERSION'], cause: /HTTP\/1\.[2-9]/ },
  // An absolute target is cut down to its path.
  { codes: ['HPE_INVALID_URL'], cause: / https?:\/\//i },
  // RFC 9112 allows white space in a chunk extension.
  { codes: ['HPE_INVALID_CHUNK_SIZE', 'HPE_STRICT'], cause: /\n[\da-f]+(?:;.*)?[ \t].*\r/i },
  // We drop framing fields from trailers, where node:http acts on them.
  {
    codes: ['HPE_INVALID_CONTENT_LENGTH', 'HPE_INVALID_TRANSFER_ENCODING', 'HPE_CLOSED_CONNECTION'],
    cause: /\n0+(?:[; \t].*)?\r\n(?:.+\r\n)*(?:content-length|transfer-encoding|connection):/i,
  },
  // node:http takes Proxy-Connection for Connection, and lets an interim reply close the connection.
  { codes: ['HPE_CLOSED_CONNECTION'], cause: /proxy-connection:|HTTP\/1\.\d 1\d\d/i },
];

/** What we repair in a backend's reply, and never in a request. node:http has many codes for each. */
const REPAIRED = [
  // A bare LF, a repeated CR or a control character.
  // oxlint-disable-next-line no-control-regex
  /(?<!\r)\n|\r\r\n|[\x00-\x08\x0b\x0c\x0e-\x1f\x7f]/,
  // A status line with other blanks, a substatus or no space before its phrase.
  /HTTP\/\d\.\d(?! \d{3}[ \r])/,
  // In a head or in trailers: a folded line, or one that is not a name and a colon.
  /(?:HTTP\/\d\.\d|\n0+(?![\da-f]))[^\r]*\r\n(?:[^\r]+\r\n)*(?![\w!#$%&'*+.^`|~-]+:|\r)/i,
  // Framing that is stated twice, or not at all by `identity`.
  /\n(content-length|transfer-encoding):(?:[^\r]*(?:,|identity)|[^\r]*\r\n(?:[^\r]+\r\n)*\1:)/i,
  // A padded chunk size, or an extension of any text.
  /\n[\da-f]+[ \t;]/i,
];

/** Framing fields mean nothing on a reply that can have no body. */
const BODILESS = /HTTP\/\d\.\d (?:1\d\d|[23]04)/;
const FRAMING_CODES = ['HPE_INVALID_CONTENT_LENGTH', 'HPE_INVALID_TRANSFER_ENCODING'];

/** Once it has read a request for an upgrade, node:http stops at a fault without reporting it. */
export const UNREPORTED = 'an unreported error';

function excuses(leniencies: Leniency[], code: string | undefined, text: string): boolean {
  return leniencies.some(
    ({ codes, cause }) => (code === UNREPORTED || codes.includes(code ?? '')) && cause.test(text),
  );
}

export function mayRefuseStart(code: string | undefined, start: string): boolean {
  return excuses(PASSED_ON, code, start);
}

export function mayRefuseFraming(code: string | undefined, received: string): boolean {
  return excuses(ABSORBED, code, received);
}

export function mayBeRepaired(reply: string): boolean {
  return REPAIRED.some((cause) => cause.test(reply));
}

export function mayRefuseReply(code: string | undefined, reply: string, answersHead: boolean): boolean {
  const bodiless = answersHead || BODILESS.test(reply);
  return mayRefuseFraming(code, reply) || (bodiless && FRAMING_CODES.includes(code ?? ''));
}
