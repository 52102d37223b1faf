import { BUFFERS_FULL, HeldBuffer, Reservation } from '../../memory/budget.ts';
import { inflate, isIdentity } from '../../http/bodies/inflate.ts';
import { ProblemError, PROBLEMS } from '../../http/problems.ts';
import { dashed, DIGEST_FIELDS, joinedHeader, removeHeadersWhere } from '../../http/headers.ts';
import type { CheckedRequest, Keeper } from './check.ts';
import { malformed, unsupportedType } from './faults.ts';

/** What describes the coded bytes, and would be false of the decoded ones. */
const OF_CODED_BYTES = ['content-encoding', ...DIGEST_FIELDS];
export const OF_CONTENT = ['content-type', 'content-encoding'];

export function tooLarge(maxBytes: number): ProblemError {
  return new ProblemError(PROBLEMS.bodyTooLarge(maxBytes));
}

/**
 * Holds the body back from the backend, which later gets the very bytes that were checked: one that
 * ignored Content-Encoding would read others. Gives `undefined` if the exchange is over.
 */
export async function holdBody(
  request: CheckedRequest,
  maxBytes: number,
  decode: boolean,
): Promise<Buffer | undefined> {
  const { exchange } = request;
  exchange.forbidTrailers(OF_CONTENT);
  const sent = await exchange.bufferBody(maxBytes);
  if (sent === undefined || !decode) return sent;
  const decoded = await decodeBody(request, sent, maxBytes);
  if (decoded === undefined) {
    exchange.refuse(BUFFERS_FULL);
  } else if (decoded !== sent) {
    removeHeadersWhere(exchange.headers, (name) => OF_CODED_BYTES.includes(dashed(name)));
    exchange.body!.replace(decoded);
  }
  return decoded;
}

export function keeperFor({ exchange }: CheckedRequest, maxBytes: number): Keeper {
  const held = new HeldBuffer(exchange, maxBytes);
  const reservation = new Reservation(exchange);
  return {
    get bytes() {
      return held.bytes;
    },
    keep(chunk) {
      const overflow = held.append(chunk);
      if (overflow) throw overflow === 'too_large' ? tooLarge(maxBytes) : new ProblemError(BUFFERS_FULL);
    },
    reserve(bytes) {
      if (!reservation.grow(bytes)) throw new ProblemError(BUFFERS_FULL);
    },
  };
}

/** Copies the body on its way to the backend. Gives `undefined` if there is no room, or it never ends. */
export async function copyBody(
  request: CheckedRequest,
  maxBytes: number,
  decode: boolean,
): Promise<Buffer | undefined> {
  const { exchange } = request;
  if (exchange.bodyLength > maxBytes) throw tooLarge(maxBytes);
  const copy = new HeldBuffer(exchange, maxBytes);
  const sent = await new Promise<Buffer | undefined>((resolve, reject) => {
    exchange.body!.copyTo({
      write(chunk) {
        const overflow = copy.append(chunk);
        if (overflow === undefined) return;
        copy.release();
        if (overflow === 'too_large') reject(tooLarge(maxBytes));
        else resolve(undefined);
      },
      flush: () => true,
      end: () => resolve(copy.bytes),
    });
    exchange.onFinish(() => resolve(undefined));
  });
  return sent && decode ? decodeBody(request, sent, maxBytes) : sent;
}

async function decodeBody(
  request: CheckedRequest,
  sent: Buffer,
  maxBytes: number,
): Promise<Buffer | undefined> {
  const encoding = joinedHeader(request.headers, 'content-encoding');
  if (request.headerValues('content-encoding').join(', ') !== (encoding ?? '')) {
    throw unsupportedType('must be spelt with a hyphen', 'content-encoding');
  }
  if (sent.length === 0 || isIdentity(encoding)) return sent;
  const decoded = await inflate(request.exchange, sent, encoding, maxBytes);
  switch (decoded) {
    case 'buffers_full':
      return undefined;
    case 'too_large':
      throw tooLarge(maxBytes);
    case 'unsupported_encoding':
      throw unsupportedType('must be one of gzip, deflate, br, zstd', 'content-encoding');
    case 'corrupt':
      throw malformed(['body'], 'is not what its Content-Encoding says');
    default:
      if (decoded.length === 0) throw malformed(['body'], 'is compressed, but empty');
      return decoded;
  }
}
