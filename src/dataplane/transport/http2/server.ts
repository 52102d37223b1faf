import {
  type IncomingHttpHeaders,
  performServerHandshake,
  type ServerHttp2Session,
  type ServerHttp2Stream,
} from 'node:http2';
import type { Socket } from 'node:net';
import { MessageError, PROBLEMS } from '../../exchange-problems.ts';
import type { ClientConnection, RequestHead } from '../../exchange.ts';
import { checkedAuthority, MAX_FIELDS } from '../fields.ts';
import type { HttpHandler, ServedConnection } from '../http-server.ts';
import { NO_DEADLINE, unwatch, watch, type Watched } from '../idle-sweep.ts';
import { Http2Exchange } from './exchange.ts';
import { blockBytes, onwardLength, receivedFields } from './fields.ts';
import { SESSION_WINDOW_BYTES, sessionOptions } from './limits.ts';
import { Lull } from './lull.ts';

/** A client that resets streams faster than this loses its connection. */
const RESET_LIMITS = { streamResetBurst: 1000, streamResetRate: 100 };
/** How long a client has to close its side after GOAWAY and the last reply. */
const LINGER_MS = 5000;
/** How long a drain waits for the first request of a client that has only just connected. */
const GRACE_MS = 1000;

const METHOD = /^[\w!#$%&'*+.^`|~-]+$/;
const TARGET = /^(?:\/[!"$-~\x80-\xff]*|\*)$/;

export function serveHttp2(
  socket: Socket,
  connection: ClientConnection,
  handler: HttpHandler,
): ServedConnection {
  return new Http2Connection(socket, connection, handler);
}

class Http2Connection implements ServedConnection, Watched {
  remainingMs: number;
  readonly #socket: Socket;
  readonly #session: ServerHttp2Session;
  readonly #info: ClientConnection;
  readonly #handler: HttpHandler;
  #streams = 0;
  #used = false;
  #draining = false;
  #lull: Lull | undefined = undefined;

  constructor(socket: Socket, info: ClientConnection, handler: HttpHandler) {
    const { limits, timeouts } = handler.settings;
    this.#socket = socket;
    this.#info = info;
    this.#handler = handler;
    this.remainingMs = timeouts.requestHeadMs;
    socket.allowHalfOpen = false;
    socket.on('error', ignore).on('close', () => unwatch(this));
    socket.on('finish', () => (this.remainingMs = Math.min(this.remainingMs, LINGER_MS)));
    watch(this);

    const options = { ...sessionOptions(limits, limits.http2Streams), ...RESET_LIMITS };
    const session = (this.#session = performServerHandshake(socket, options));
    session.on('error', ignore);
    session.once('remoteSettings', () => {
      if (session.destroyed) return;
      session.setLocalWindowSize(SESSION_WINDOW_BYTES);
      if (this.#streams === 0 && !this.#draining) this.remainingMs = timeouts.clientIdleMs;
    });
    session.on(
      'stream',
      (stream: ServerHttp2Stream, pseudo: IncomingHttpHeaders, _flags: number, raw: string[]) =>
        this.#serve(stream, pseudo, raw),
    );
  }

  drain(): void {
    if (this.#draining) return;
    this.#draining = true;
    // A client that has only just connected gets its first request in before the GOAWAY.
    if (this.#used) this.#goAwaySoon();
    else this.remainingMs = GRACE_MS;
  }

  closeIfIdle(): void {
    this.drain();
    this.#lull?.end();
  }

  expire(): void {
    if (this.#session.closed || this.#session.destroyed) {
      this.#socket.destroy();
    } else {
      this.#session.close();
      this.remainingMs = this.#used ? LINGER_MS : GRACE_MS;
    }
  }

  #goAwaySoon(): void {
    this.#lull = new Lull(this.#session, () => this.#session.close());
  }

  readonly #streamClosed = (): void => {
    this.#lull?.stir();
    if (--this.#streams === 0) this.remainingMs = this.#handler.settings.timeouts.clientIdleMs;
  };

  #serve(stream: ServerHttp2Stream, pseudo: IncomingHttpHeaders, raw: string[]): void {
    stream.on('error', ignore);
    if (stream.destroyed) return;
    stream.on('close', this.#streamClosed);
    this.#streams++;
    this.remainingMs = NO_DEADLINE;
    if (this.#draining && !this.#used) this.#goAwaySoon();
    this.#used = true;

    const fields = receivedFields(raw);
    const head: RequestHead = {
      version: '2',
      method: pseudo[':method'] ?? '',
      target: pseudo[':path'] ?? '',
      authority: pseudo[':authority'] ?? fields.host ?? '',
      headers: fields.headers,
      bodyLength: 0,
      acceptsTrailers: fields.acceptsTrailers(),
      expectsContinue: false,
      websocket: false,
    };
    let refusal;
    try {
      checkHead(head, fields.host, raw, this.#handler.settings.limits.headBytes);
      if (!stream.endAfterHeaders) head.bodyLength = onwardLength(fields);
      head.expectsContinue = fields.expectsContinue() && head.bodyLength !== 0;
    } catch (error) {
      if (!(error instanceof MessageError)) throw error;
      refusal = error.problem;
    }
    const exchange = new Http2Exchange(stream, this.#handler, this.#info, head);
    if (stream.closed) exchange.abort('client_closed');
    else if (refusal !== undefined) exchange.refuse(refusal);
    else if (this.#lull === undefined) exchange.dispatch();
    else dispatchAfter(this.#lull, exchange);
  }
}

function dispatchAfter(lull: Lull, exchange: Http2Exchange): void {
  lull.hold(() => exchange.finished || exchange.dispatch());
}

/** All that nghttp2 lets through but an HTTP/1 backend could misread. */
function checkHead(head: RequestHead, host: string | undefined, raw: string[], maxBytes: number): void {
  if (head.target.length > maxBytes) throw new MessageError(PROBLEMS.targetTooLong(maxBytes));
  if (blockBytes(raw) > maxBytes) throw new MessageError(PROBLEMS.headTooLarge(maxBytes, 'bytes'));
  if (head.headers.length > 2 * MAX_FIELDS)
    throw new MessageError(PROBLEMS.headTooLarge(MAX_FIELDS, 'fields'));
  if (head.method === 'CONNECT') throw new MessageError(PROBLEMS.connectMethod);
  if (!METHOD.test(head.method) || !TARGET.test(head.target))
    throw new MessageError('The method or the path is malformed.');
  checkedAuthority(head.authority);
  if (host !== undefined && host.toLowerCase() !== head.authority.toLowerCase())
    throw new MessageError('Host and :authority differ.');
}

/** Every error is followed by `close`, which is where it is dealt with. */
function ignore(): void {}
