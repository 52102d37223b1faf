import type { Socket } from 'node:net';
import { NO_BYTES } from '../../memory/bounded-buffer.ts';
import type { ClientConnection } from '../../http/exchange.ts';
import type { HttpHandler, ServedConnection } from '../../http/server.ts';
import { serveHttp2 } from '../http2/server.ts';
import { Http1Connection } from './connection.ts';

const HTTP2_PREFACE = Buffer.from('PRI * HTTP/2.0\r\n');

/** Serves HTTP/1 or, to a cleartext client that opens with its preface, HTTP/2. */
export function serveHttp1(
  socket: Socket,
  connection: ClientConnection,
  handler: HttpHandler,
): ServedConnection {
  const http1 = new Http1Connection(socket, connection, handler);
  let served: ServedConnection = http1;
  let opening = NO_BYTES;

  // The HTTP/1 connection reads along: the preface is no complete head until well after this is decided.
  const sniff = (chunk: Buffer): void => {
    opening = opening.length === 0 ? chunk : Buffer.concat([opening, chunk]);
    const length = Math.min(opening.length, HTTP2_PREFACE.length);
    const matches =
      connection.tls === undefined && HTTP2_PREFACE.compare(opening, 0, length, 0, length) === 0;
    if (matches && length < HTTP2_PREFACE.length) return;
    socket.off('data', sniff);
    if (matches) {
      http1.surrender().unshift(opening);
      served = serveHttp2(socket, connection, handler);
      if (http1.draining) served.drain();
    }
    opening = NO_BYTES;
  };

  // Every error is followed by `close`, which ends the exchange.
  socket.on('error', () => {});
  socket.setNoDelay(true);
  socket.prependListener('data', sniff);
  socket.resume();
  return { drain: () => served.drain(), closeIfIdle: () => served.closeIfIdle() };
}
