import { UNKNOWN_LENGTH } from '../../http/request-body.ts';
import type { Exchange, Problem } from '../../http/exchange.ts';
import type { Headers } from '../../http/headers.ts';
import { isNotModified, notModifiedHeaders, requestedRange } from './conditions.ts';
import type { Entry } from './entry.ts';
import type { Store } from './store.ts';

/** How much is handed to a client before asking whether it keeps up. */
export const SLICE_BYTES = 64 * 1024;

const RANGE_NOT_SATISFIABLE: Problem = {
  status: 416,
  code: 'range_not_satisfiable',
  detail: 'The range lies outside the content.',
};

/** RFC 9211. */
export function cacheStatus(parameters: string): string {
  return `sluice; ${parameters}`;
}

/** Answers from `entry`, as the client's conditions and range ask. It takes over `headers`. */
export function serve(exchange: Exchange, entry: Entry, headers: Headers, store: Store): void {
  let { status } = entry.head;
  let { body } = entry;
  if (isNotModified(exchange.headers, status, headers)) return answerNotModified(exchange, headers);

  const ranged = status === 200 && exchange.method === 'GET';
  const range = ranged ? requestedRange(exchange.headers, headers, body.length) : undefined;
  if (range === 'unsatisfiable') {
    return exchange.refuse({
      ...RANGE_NOT_SATISFIABLE,
      headers: ['content-range', `bytes */${body.length}`, 'cache-status', headers.at(-1)!],
    });
  }
  if (range !== undefined) {
    headers.push('content-range', `bytes ${range.start}-${range.end - 1}/${body.length}`);
    status = 206;
    body = body.subarray(range.start, range.end);
  }

  exchange.statusText = entry.head.statusText;
  if (!exchange.sendHead(status, headers, body.length)) return;
  if (exchange.method === 'HEAD' || body.length === 0) return exchange.end(undefined);
  if (body.length > SLICE_BYTES) return sendInSlices(exchange, body, entry, store);
  exchange.write(body);
  exchange.end(undefined);
}

export function answerNotModified(exchange: Exchange, headers: Headers): void {
  if (exchange.sendHead(304, notModifiedHeaders(headers), UNKNOWN_LENGTH)) exchange.end(undefined);
}

/** `bytes` is part of the entry's body, which a slow client keeps in memory even after an eviction. */
export function sendInSlices(exchange: Exchange, bytes: Buffer, entry: Entry, store: Store): void {
  let sent = 0;
  function resumeReply(): void {
    while (!exchange.finished) {
      const slice = bytes.subarray(sent, sent + SLICE_BYTES);
      sent += slice.length;
      if (slice.length > 0) exchange.write(slice);
      if (sent === bytes.length) return exchange.end(undefined);
      if (!exchange.flush()) return;
    }
  }
  if (exchange.finished) return;
  store.hold(entry);
  exchange.responder = { resumeReply, exchangeFinished: () => store.release(entry) };
  resumeReply();
}
