import type { Exchange } from '../exchange.ts';
import type { Headers } from '../headers.ts';
import { BUFFERS_FULL, Reservation } from '../../memory/budget.ts';

const PIECE_BYTES = 64 * 1024;

/**
 * Answers with a body that was built whole, at the client's pace. `respond` would finish at once, and
 * leave a slow client's bytes in memory with nothing to count them.
 */
export function respondHeld(
  exchange: Exchange,
  status: number,
  headers: Headers,
  body: string | Buffer,
): void {
  const bytes = typeof body === 'string' ? Buffer.from(body) : body;
  if (!new Reservation(exchange).grow(bytes.length)) return exchange.refuse(BUFFERS_FULL);
  if (bytes.length <= PIECE_BYTES) return exchange.respond(status, headers, bytes);

  let sent = 0;
  function resumeReply(): void {
    while (!exchange.finished) {
      const piece = bytes.subarray(sent, (sent += PIECE_BYTES));
      // The last piece is a copy, as it outlives the exchange and would keep all the others alive.
      exchange.write(sent < bytes.length ? piece : Buffer.from(piece));
      if (sent >= bytes.length) exchange.end(undefined);
      else if (!exchange.flush()) return;
    }
  }
  exchange.responder = { resumeReply, exchangeFinished() {} };
  if (exchange.sendHead(status, headers.slice(), bytes.length)) resumeReply();
}
