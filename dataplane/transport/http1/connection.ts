import type { Socket } from 'node:net';
import { BUFFERS_FULL } from '../../memory/budget.ts';
import { DISCARD, UNKNOWN_LENGTH } from '../../http/request-body.ts';
import { ProblemError, type Problem, PROBLEMS } from '../../http/problems.ts';
import type { ClientConnection } from '../../http/exchange.ts';
import { type Backlogged, dropQueued, noteHead, queuedBytes } from '../../memory/backlog.ts';
import type { HttpHandler, ServedConnection } from '../../http/server.ts';
import { unwatch, watch, type Watched } from '../../memory/idle-sweep.ts';
import { BodyDecoder } from './body-decoder.ts';
import { Http1Exchange } from './exchange.ts';
import { parseRequestHead, unreadableHead } from './head-parser.ts';
import { ClientInput, type InputReader } from './input.ts';
import { MessageWriter } from './message-writer.ts';
import { SectionReader } from './section-reader.ts';
import { TUNING } from '../../http/handling.ts';

/** How long unwanted input is read and dropped. Closing on it would reset the connection, and lose the reply. */
const LINGER_MS = 5000;
/** For a client that may have gone, or may be about to send. */
const GRACE_MS = 1000;
/** A larger reply may still wait for the client's window, where the reset that a stray byte draws would cut it. */
const QUICK_CLOSE_BYTES = 16 * 1024;

/** Serves a client's HTTP/1 requests, one at a time and in order. */
export class Http1Connection implements ServedConnection, Watched, Backlogged, InputReader {
  readonly info: ClientConnection;
  readonly handler: HttpHandler;
  readonly writer: MessageWriter;
  remainingMs: number;
  draining = false;
  readonly #socket: Socket;
  #heads = new SectionReader();
  #body = new BodyDecoder();
  readonly #input: ClientInput;
  #exchange: Http1Exchange | undefined = undefined;
  #bodyFlow: 'held' | 'wanted' | 'backedUp' = 'held';
  #largeHeadBytes = 0;
  #advancing = false;
  #used = false;
  #inputEnded = false;
  /** The client has said that no request follows the present one, which has no body. */
  #saidAll = false;
  /** No more input is parsed. */
  #closing = false;

  constructor(socket: Socket, info: ClientConnection, handler: HttpHandler) {
    this.#socket = socket;
    this.info = info;
    this.handler = handler;
    this.writer = new MessageWriter(socket);
    this.remainingMs = handler.settings.timeouts.requestHeadMs;
    socket.allowHalfOpen = true;
    this.#input = new ClientInput(socket, this);
    socket.on('end', this.#onEnd).on('drain', this.#onDrain).on('close', this.#onClose);
    watch(this);
  }

  get isSettled(): boolean {
    return this.#used;
  }

  get waitingBytes(): number {
    const socket = this.#socket;
    if (socket.destroyed) return 0;
    const exchange = this.#exchange;
    const request = exchange === undefined ? 0 : this.#largeHeadBytes + (exchange.responder?.keptBytes ?? 0);
    const unparsed = this.#input.waitingBytes + this.#heads.waitingBytes + this.#body.waitingBytes;
    return queuedBytes(socket) + unparsed + request;
  }

  evict(): void {
    this.destroy(true);
    this.#exchange?.abort(BUFFERS_FULL.code);
    // The socket keeps this object alive until the turn ends, by when thousands more may have been read.
    dropQueued(this.#socket);
    this.#input.discard();
    this.#heads = new SectionReader();
    this.#body = new BodyDecoder();
  }

  received(): void {
    if (this.#closing) this.#input.discard();
    else this.#advance();
  }

  drain(): void {
    this.draining = true;
  }

  closeIfIdle(): void {
    this.draining = true;
    if (!this.#isIdle()) return;
    this.writer.flush();
    // A client that has only just connected is about to send a request, which it would not repeat.
    if (this.#used) this.#socket.destroySoon();
    else this.remainingMs = Math.min(this.remainingMs, GRACE_MS);
    this.#closing = this.#used;
  }

  expire(): void {
    const exchange = this.#exchange;
    if (this.#closing || (exchange !== undefined && this.#inputEnded)) this.#socket.destroy();
    else if (exchange !== undefined)
      exchange.timeOut(this.#bodyFlow === 'wanted' && !this.#body.done && !exchange.expectsContinue);
    else if (this.#heads.started) this.#reject(PROBLEMS.requestTimeout);
    else this.#socket.destroy();
  }

  /** Notes that the exchange has moved. */
  touch(): void {
    // A client that closed looks like one that only stopped sending, until a write to it fails.
    const mayHaveGone = this.#inputEnded && this.#socket.writableLength === 0;
    const tuned = this.#exchange && TUNING.get(this.#exchange)?.streamIdleMs;
    this.remainingMs = mayHaveGone ? GRACE_MS : (tuned ?? this.handler.settings.timeouts.streamIdleMs);
  }

  resumeBody(): void {
    this.#bodyFlow = 'wanted';
    this.#advance();
  }

  exchangeFinished({ keepAlive, bytesSent }: Http1Exchange): void {
    this.#exchange = undefined;
    if (this.#closing) return;
    if (!keepAlive) return this.#close(this.#saidAll && bytesSent <= QUICK_CLOSE_BYTES);
    if (this.#body.done) this.#awaitRequest();
    else this.remainingMs = LINGER_MS;
    this.#advance();
  }

  /** `reset` is for a reply that a clean close would make look whole. */
  destroy(reset: boolean): void {
    this.#closing = true;
    if (this.#socket.destroyed) return;
    this.writer.flush();
    if (reset && this.info.tls === undefined) this.#socket.resetAndDestroy();
    else this.#socket.destroy();
  }

  /** Gives the socket up to another protocol, with what was read ahead put back. */
  surrender(): Socket {
    const socket = this.#socket;
    this.#closing = true;
    unwatch(this);
    socket.off('end', this.#onEnd).off('drain', this.#onDrain).off('close', this.#onClose);
    this.#input.surrender();
    this.info.bindings?.close();
    return socket;
  }

  readonly #onEnd = (): void => {
    this.#inputEnded = true;
    if (this.#exchange !== undefined) this.touch();
    this.#advance();
  };

  readonly #onDrain = (): void => {
    if (this.#exchange === undefined) return this.#advance();
    this.touch();
    this.#exchange.responder?.resumeReply();
  };

  readonly #onClose = (): void => {
    this.#closing = true;
    unwatch(this);
    this.#exchange?.abort('client_closed');
    this.info.bindings?.close();
  };

  #isIdle(): boolean {
    const pending = this.#heads.started || this.#input.unreadBytes > 0 || !this.#body.done;
    return this.#exchange === undefined && !pending && !this.#closing;
  }

  #awaitRequest(): void {
    if (this.draining) this.writer.flush();
    const unsent = this.#socket.writableLength > 0;
    this.remainingMs = this.draining && !unsent ? GRACE_MS : this.handler.settings.timeouts.clientIdleMs;
  }

  /** Does all that the input allows. Calls made from inside it return at once, as the loop goes on. */
  #advance(): void {
    if (this.#advancing) return;
    this.#advancing = true;
    try {
      while (!this.#closing && (this.#body.done ? this.#readHead() : this.#readBody()));
    } catch (error) {
      if (!(error instanceof ProblemError)) throw error;
      this.#reject(error.problem);
    } finally {
      this.#advancing = false;
    }
    if (this.#closing) return;

    this.#input.pace(this.#exchange !== undefined && this.#bodyFlow === 'backedUp');
    if (this.#input.unreadBytes > 0 || !this.#inputEnded) return;
    if (this.#exchange === undefined) this.#close();
    else if (!this.#body.done) this.destroy(false);
  }

  #readHead(): boolean {
    const input = this.#input;
    if (this.#exchange !== undefined || input.unreadBytes === 0) return false;
    // A client that pipelines without reading must not pile replies up here.
    if (this.#socket.writableNeedDrain) return false;

    const { limits, timeouts } = this.handler.settings;
    const continued = this.#heads.started;
    input.offset = this.#heads.read(input.bytes, input.offset, input.end, limits.headBytes);
    const text = this.#heads.take();
    if (text === undefined) {
      if (!continued) this.remainingMs = timeouts.requestHeadMs;
      return false;
    }
    if (text === '\r\n') return true;

    const head = parseRequestHead(text);
    this.#body.begin(head.bodyLength, head.bodyLength === UNKNOWN_LENGTH);
    this.#bodyFlow = 'held';
    this.#used = true;
    this.#largeHeadBytes = noteHead(text.length);
    this.#saidAll = !head.keepAlive && head.bodyLength === 0;
    this.touch();
    this.#exchange = new Http1Exchange(this, head, text);
    this.#exchange.dispatch();
    return true;
  }

  #readBody(): boolean {
    const input = this.#input;
    const body = this.#exchange?.body;
    if (body === undefined) {
      input.offset = this.#body.decode(input.bytes, input.offset, input.end, DISCARD);
      if (this.#body.done) this.#awaitRequest();
      return this.#body.done;
    }
    if (this.#bodyFlow !== 'wanted') return false;

    this.touch();
    input.offset = this.#body.decode(input.bytes, input.offset, input.end, body);
    if (this.#body.done) body.end(this.#body.trailers);
    else if (!body.flush()) this.#bodyFlow = 'backedUp';
    return this.#body.done;
  }

  #reject(problem: Problem): void {
    // A fault in a body that is being skipped belongs to a request that has its answer.
    if (this.#exchange === undefined && !this.#body.done) return this.#close();
    this.#exchange ??= new Http1Exchange(this, unreadableHead(), '');
    this.#exchange.keepAlive = false;
    this.#exchange.refuse(problem);
  }

  #close(mayHurry = false): void {
    this.#closing = true;
    this.remainingMs = this.handler.settings.timeouts.streamIdleMs;
    this.writer.flush();
    // With nothing left to come or go, the wait for the client's close is spared.
    const quiet = mayHurry && this.#input.unreadBytes === 0 && this.writer.isEmpty;
    if (quiet && this.info.tls === undefined) this.#socket.destroy();
    else this.#socket.end(() => (this.remainingMs = LINGER_MS));
    this.#input.discard();
  }
}
