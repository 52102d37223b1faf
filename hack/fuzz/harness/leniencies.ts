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
