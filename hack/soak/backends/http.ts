import type { IncomingHttpHeaders, IncomingMessage, ServerResponse } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Ledger } from '../ledger.ts';
import { digest, payload, startsWith } from '../random.ts';

/** `x-soak-caller` tells the backend who really sent a request. `x-user-id` is the gateway's word. */
export const NOBODY = 'nobody';
export const EVENT_INTERVAL_MS = 250;
export const CARD = '4111111111111111';
const PIECE_BYTES = 24_000;

/** What a request asks of the backend, as JSON in `x-soak`. */
export interface Order {
  id: string;
  /** The size of the request's body, which is `payload('ID/up')`. Absent: the body is JSON. */
  up?: number;
  /** The size of the reply's body, which is `payload('ID/down')`. */
  down?: number;
  chunked?: boolean;
  /** How long to leave the request's body unread. */
  stallMs?: number;
  /** A pause in the middle of the reply. */
  pauseMs?: number;
  /** How the first try fails. */
  failOnce?: 'status' | 'reset';
  /** The reply is an event stream. */
  events?: boolean;
  /** A policy has to refuse this request. */
  forbidden?: boolean;
}

export function eventText(id: string, index: number): string {
  return `data: ${id} ${index} ${digest(`${id}/${index}`)}\n\n`;
}

/** Every backend calls this for every request, before it reads any of the body. */
export function checkCaller(ledger: Ledger, what: string, headers: IncomingHttpHeaders): void {
  const { 'x-soak-caller': caller, 'x-user-id': user } = headers;
  if (caller === NOBODY) ledger.violate('auth', `${what} arrived with no valid credential`);
  else if (caller !== user) ledger.violate('auth', `${what} of ${caller} arrived as ${user}'s`);
}

async function readBody(request: IncomingMessage): Promise<{ body: Buffer; whole: boolean }> {
  const chunks: Buffer[] = [];
  let whole = true;
  try {
    for await (const chunk of request) chunks.push(chunk);
  } catch {
    whole = false;
  }
  // node:http2 ends the body of a stream that was reset as if it were whole.
  return { body: Buffer.concat(chunks), whole: whole && !request.aborted };
}

function sendEvents(response: ServerResponse, id: string): void {
  let index = 0;
  response.writeHead(200, { 'content-type': 'text/event-stream' });
  const timer = setInterval(() => response.write(eventText(id, index++)), EVENT_INTERVAL_MS);
  response.once('close', () => clearInterval(timer));
}

async function sendPayload(response: ServerResponse, order: Order): Promise<void> {
  const body = payload(`${order.id}/down`, order.down ?? 0);
  if (!order.chunked) response.setHeader('content-length', body.length);
  const half = body.length >> 1;
  if (!order.chunked && !order.pauseMs) return void response.end(body);
  for (let at = 0; at < half; at += PIECE_BYTES)
    response.write(body.subarray(at, Math.min(half, at + PIECE_BYTES)));
  if (order.pauseMs) await sleep(order.pauseMs);
  response.end(body.subarray(half));
}

/** A handler for node:http and node:http2. It checks what it gets, and echoes the id and the digest. */
export function httpBackend(name: string, ledger: Ledger) {
  const failed = new Set<string>();

  return async (request: IncomingMessage, response: ServerResponse): Promise<void> => {
    const order = JSON.parse(request.headers['x-soak'] as string) as Order;
    const what = `${order.id} for ${request.url} at the ${name} backend`;
    checkCaller(ledger, what, request.headers);
    if (order.forbidden) ledger.violate('policy', `${what} should have been refused`);
    if (order.events) return sendEvents(response, order.id);
    if (order.stallMs) await sleep(order.stallMs);

    const { body, whole } = await readBody(request);
    if (order.up !== undefined) {
      if (!startsWith(payload(`${order.id}/up`, order.up), body)) {
        ledger.violate('delivery', `${what} has bytes that its caller did not send`);
      } else if (whole && body.length < order.up) {
        ledger.violate('delivery', `${what} looks whole at ${body.length} of ${order.up} bytes`);
      }
    }
    if (!whole) return ledger.count('upload broken off at the backend');
    if (name === 'mirror') ledger.count('mirror copy');

    if (order.failOnce && !failed.delete(order.id)) {
      failed.add(order.id);
      return void (order.failOnce === 'reset' ? request.socket.destroy() : response.writeHead(503).end());
    }
    response.setHeader('x-soak-id', order.id);
    response.setHeader('x-soak-digest', digest(body));
    response.setHeader('x-soak-for', `${request.headers['x-user-id']} ${request.url}`);
    response.setHeader('x-soak-backend', name);
    if (order.up !== undefined) return sendPayload(response, order);
    response.setHeader('content-type', 'application/json');
    response.end(`{"card":"${CARD}","received":${body}}`);
  };
}
