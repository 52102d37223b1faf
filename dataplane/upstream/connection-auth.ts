import { UNKNOWN_LENGTH } from '../http/request-body.ts';
import type { Exchange } from '../http/exchange.ts';
import type { Headers } from '../http/headers.ts';

/** Schemes after which a server may take every later request on the connection for the same user's. */
const SCHEMES = '(?:ntlm|negotiate|nego2|kerberos)(?![\\w-])';
const CREDENTIALS = new RegExp(`^${SCHEMES}`, 'i');
const CHALLENGE = new RegExp(`(?:^|,)[ \\t]*${SCHEMES}`, 'i');

function hasField(headers: Headers, name: string, pattern: RegExp): boolean {
  for (let i = 0; i < headers.length; i += 2) {
    if (headers[i] === name && pattern.test(headers[i + 1]!)) return true;
  }
  return false;
}

export function authenticatesConnection(request: Headers): boolean {
  return hasField(request, 'authorization', CREDENTIALS);
}

export function challengesConnection(reply: Headers): boolean {
  return hasField(reply, 'www-authenticate', CHALLENGE);
}

/**
 * A challenge that comes before the upload's end must not cost either side its connection, on which
 * the handshake goes on. With a stated length, the client has all of the reply meanwhile.
 */
export function keepsUploading(exchange: Exchange, status: number, length: number): boolean {
  if (status !== 401 || length === UNKNOWN_LENGTH) return false;
  return (
    !(exchange.expectsContinue && exchange.bytesReceived === 0) && authenticatesConnection(exchange.headers)
  );
}

/** A backend may know who sent this request by its connection, whatever its headers say. */
export function isKnownByConnection({ connection, headers }: Exchange): boolean {
  return connection.bindings !== undefined || authenticatesConnection(headers);
}
