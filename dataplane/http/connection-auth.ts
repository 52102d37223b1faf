import { UNKNOWN_LENGTH } from './request-body.ts';
import type { Exchange } from './exchange.ts';
import { authenticatesConnection } from '../../common/net/connection-auth.ts';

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
