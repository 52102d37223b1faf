import { once } from 'node:events';
import { Agent, type IncomingMessage, type OutgoingHttpHeaders, request } from 'node:http';
import { connect, type Socket } from 'node:net';
import { Readable, type Writable } from 'node:stream';
import { type Outcome, tally, times } from './trial.ts';

export const HOST = '127.0.0.1';
const BLOCK = Buffer.alloc(64 * 1024, 'a');
const FLOOD_CONNECTIONS = 16;
const KEPT_BYTES = 2 ** 20;

export type Pieces = Iterable<string | Buffer>;

/** `size` bytes in all, made as they are sent, with letters between the two ends. */
export function* padded(start: string, size: number, end = ''): Pieces {
  if (start !== '') yield start;
  for (let left = size - start.length - end.length; left > 0; left -= BLOCK.length) {
    yield BLOCK.subarray(0, Math.min(left, BLOCK.length));
  }
  if (end !== '') yield end;
}

export const paddedJson = (size: number): Pieces => padded('{"a":"', size, '"}');
export const whole = (pieces: Pieces): Buffer =>
  Buffer.concat([...pieces].map((piece) => Buffer.from(piece)));

/** Writes no faster than the peer reads. */
export function pour(pieces: Pieces, into: Writable, end = true): void {
  const source = Readable.from(pieces, { highWaterMark: 1 });
  source.pipe(into, { end });
  into.on('close', () => source.destroy());
}

export interface Sending {
  method?: string;
  headers?: OutgoingHttpHeaders;
  /** JSON unless the headers say otherwise. Pieces go chunked. */
  body?: string | Buffer | Pieces;
  agent?: Agent;
  /** Says more of a whole reply than its status does. */
  describe?(reply: IncomingMessage, text: string): string;
}

function problemIn(reply: IncomingMessage, text: string): string {
  if (!reply.headers['content-type']?.includes('problem+json')) return '';
  const { code, detail, errors = '' } = JSON.parse(text);
  return `${code} ${detail} ${errors && JSON.stringify(errors)}`;
}

/** The status, with a problem's code and detail; or `closed`, or `broken off`. */
export function send(port: number, path: string, sending: Sending = {}): Promise<Outcome> {
  const { body, method = body === undefined ? 'GET' : 'POST', describe = problemIn } = sending;
  const type = body !== undefined && { 'content-type': 'application/json' };
  // A caller that asks to keep its connection is sent its refusal in full, however much it has yet to send.
  const headers = { connection: 'keep-alive', ...type, ...sending.headers };
  const agent = sending.agent ?? false;
  return new Promise((resolve) => {
    const outgoing = request({ host: HOST, port, path, method, headers, agent, maxHeaderSize: 2 ** 24 });
    let answered = false;
    outgoing.maxHeadersCount = 0;
    outgoing.on('error', () => answered || resolve('closed'));
    outgoing.on('response', (reply) => {
      answered = true;
      let text = '';
      reply.on('data', (chunk: Buffer) => text.length < KEPT_BYTES && (text += chunk.toString('latin1')));
      reply.on('close', () => {
        resolve(reply.complete ? `${reply.statusCode} ${describe(reply, text)}`.trim() : 'broken off');
        if (!agent) outgoing.destroy();
      });
    });
    if (body === undefined || typeof body === 'string' || Buffer.isBuffer(body)) outgoing.end(body);
    else pour(body, outgoing);
  });
}

/** Makes many requests over a few kept connections. */
export async function flood(
  count: number,
  ask: (index: number, agent: Agent) => Promise<Outcome>,
): Promise<Outcome> {
  const agent = new Agent({ keepAlive: true });
  const outcomes: Outcome[] = [];
  let next = 0;
  await Promise.all(
    times(FLOOD_CONNECTIONS, async () => {
      while (next < count) outcomes.push(await ask(next++, agent));
    }),
  );
  agent.destroy();
  return tally(outcomes);
}

/** A connection whose errors show only as its closing. */
export async function open(port: number, localAddress?: string): Promise<Socket> {
  const socket = connect({ host: HOST, port, localAddress, noDelay: true }).on('error', () => {});
  await once(socket, 'connect').catch(() => {});
  return socket;
}

export function closing(socket: Socket): Promise<Outcome> {
  return new Promise((resolve) =>
    socket.closed ? resolve('closed') : socket.on('close', () => resolve('closed')),
  );
}

/** The status of the next reply, `answered` for bytes that are not HTTP, or `closed`. */
export function nextStatus(socket: Socket): Promise<Outcome> {
  const status = new Promise<Outcome>((resolve) =>
    socket.once('data', (chunk: Buffer) =>
      resolve(/^HTTP\/1.1 (\d+)/.exec(chunk.toString('latin1'))?.[1] ?? 'answered'),
    ),
  );
  return Promise.race([status, closing(socket)]);
}

/** Sends bytes as they are, and never closes first. */
export async function sendRaw(port: number, ...parts: Pieces[]): Promise<Outcome> {
  const socket = await open(port);
  pour(chain(parts), socket, false);
  return nextStatus(socket).finally(() => socket.destroy());
}

export function* chain(parts: Pieces[]): Pieces {
  for (const part of parts) yield* typeof part === 'string' || Buffer.isBuffer(part) ? [part] : part;
}

/** For a timeout: says so if the outcome came too soon. */
export async function notBefore(ms: number, attempt: () => Promise<Outcome>): Promise<Outcome> {
  const began = performance.now();
  const outcome = await attempt();
  return performance.now() - began < ms * 0.95 ? `early: ${outcome}` : outcome;
}
