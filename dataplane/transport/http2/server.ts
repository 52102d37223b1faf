import type { Socket } from 'node:net';
import type { ClientConnection } from '../../http/exchange.ts';
import type { Headers } from '../../http/headers.ts';
import type { HttpHandler, ServedConnection } from '../../http/server.ts';
import { NO_DEADLINE } from '../../memory/idle-sweep.ts';
import { CLIENT_READS, readIntoSharedMemory } from '../../memory/shared-reads.ts';
import { TokenBucket } from './token-bucket.ts';
import { Http2Connection } from './connection.ts';
import { Http2Exchange } from './exchange.ts';
import { GracefulShutdown } from './graceful-shutdown.ts';
import { ConnectionError, ERROR } from './frames.ts';
import { type Http2RequestHead, readRequestHead } from './request-head.ts';
import type { Stream } from './stream.ts';

/** How long a client has to close its side after GOAWAY and the last reply. */
const LINGER_MS = 5000;
/** How long a drain waits for the first request of a client that has only just connected. */
const GRACE_MS = 1000;
/** Heads know no window, so reading stops while this much waits for a client that does not read. */
const MAX_UNSENT_BYTES = 1024 * 1024;
const RESET_BURST = 1000;

export function serveHttp2(
  socket: Socket,
  connection: ClientConnection,
  handler: HttpHandler,
): ServedConnection {
  return new Http2Server(socket, connection, handler);
}

/** Serves one client's HTTP/2 connection. */
class Http2Server extends Http2Connection<Http2Exchange> implements ServedConnection {
  readonly #info: ClientConnection;
  readonly #handler: HttpHandler;
  readonly #maxStreams: number;
  readonly #resets = new TokenBucket('resets', RESET_BURST, 100);
  /** Requests start after the read that brought them, so one that is reset at once costs next to nothing. */
  readonly #arrivals: { stream: Stream<Http2Exchange>; head: Http2RequestHead }[] = [];
  #awaited: 'settings' | 'request' | 'rest of head' = 'settings';
  #sharesReads = false;
  #draining = false;
  #shutdown: GracefulShutdown | undefined = undefined;
  /** From our last GOAWAY: no later stream is served. */
  #finalId: number | undefined = undefined;

  constructor(socket: Socket, info: ClientConnection, handler: HttpHandler) {
    const { limits, timeouts } = handler.settings;
    super(socket, limits, limits.http2Streams);
    this.#info = info;
    this.#handler = handler;
    this.#maxStreams = limits.http2Streams;
    this.remainingMs = timeouts.requestHeadMs;
  }

  drain(): void {
    if (this.#draining || this.closed || this.#finalId !== undefined) return;
    this.#draining = true;
    // A client that has only just connected gets its first request in before the GOAWAY.
    if (this.lastId > 0) this.#beginShutdown();
    else this.remainingMs = GRACE_MS;
  }

  closeIfIdle(): void {
    this.drain();
    this.#shutdown?.giveNotice();
  }

  expire(): void {
    if (this.closed) return void this.socket.destroy();
    if (this.#awaited === 'request' && this.lastId > 0) return this.#beginShutdown().giveNotice();
    this.writer.goAway(this.#finalId ?? this.lastId, ERROR.none);
    this.close(GRACE_MS);
  }

  /** It concerns pushed streams, and there are none. */
  onGoAway(): void {}

  protected override close(lingerMs: number): void {
    super.close(lingerMs);
    this.#info.bindings?.close();
  }

  protected get headBytes(): number {
    return this.#handler.settings.limits.headBytes;
  }

  protected onHead(id: number, _stream: unknown, block: Headers, last: boolean): void {
    if (id <= this.lastId || id % 2 === 0)
      throw new ConnectionError(id === this.lastId ? ERROR.streamClosed : ERROR.protocol, 'bad stream id');
    this.lastId = id;
    this.#shutdown?.stir();
    if (this.#finalId !== undefined || this.streams.size >= this.#maxStreams)
      return this.reject(id, ERROR.refusedStream);
    const head = readRequestHead(block, last, this.headBytes);
    if (head === undefined) return this.reject(id, ERROR.protocol);
    const stream = this.addStream(id);
    this.remainingMs = NO_DEADLINE;
    stream.inflow.begin(head.declaredLength);
    this.#arrivals.push({ stream, head });
    if (last) this.received(stream, true, undefined);
  }

  override onHeaders(id: number, block: Headers, last: boolean): void {
    if (this.#awaited !== 'request') this.#awaitRequest();
    super.onHeaders(id, block, last);
  }

  protected onPingAnswer(payload: string): void {
    this.#shutdown?.pingAnswered(payload);
  }

  protected afterRead(): void {
    if (this.#draining && this.lastId > 0 && this.#finalId === undefined) this.#beginShutdown();
    for (const { stream, head } of this.#arrivals) if (!stream.closed) this.#start(stream, head);
    this.#arrivals.length = 0;
    if (this.closed) return;
    if (this.#awaited === 'settings' && this.peer.known) this.#awaitRequest();
    if (this.writer.isBackedUp && this.socket.writableLength > MAX_UNSENT_BYTES) {
      this.socket.pause();
    } else if (this.#awaited === 'request' && this.reader.insideHeaderBlock) {
      this.#awaited = 'rest of head';
      this.remainingMs = Math.min(this.remainingMs, this.#handler.settings.timeouts.requestHeadMs);
    }
  }

  protected afterRelease(): void {
    this.#shutdown?.stir();
    if (this.streams.size > 0) return;
    if (this.#finalId !== undefined) this.#closeAfterReplies();
    else if (this.#awaited === 'request') this.#awaitRequest();
  }

  /** The client may be a load balancer, so at first the streams that it still wants are left to finish. */
  protected afterPeerReset(): void {
    if (this.#finalId !== undefined) return this.#resets.spend();
    if (this.#resets.trySpend()) return;
    this.#resets.earn(RESET_BURST);
    // No later GOAWAY may name a higher stream, as the notice of a drain would.
    this.#shutdown?.giveNotice();
    this.#takeNoMore(ERROR.enhanceYourCalm, 'too many resets');
  }

  protected sendFault({ code, message }: ConnectionError): void {
    this.writer.goAway(this.#finalId ?? this.lastId, code, message);
  }

  protected override read(chunk: Buffer): void {
    // The socket's stream must hold nothing more, or later bytes would overtake it.
    if (!this.#sharesReads && this.socket.readableLength === 0)
      this.#sharesReads = readIntoSharedMemory(this.socket, (length) => this.#readShared(length));
    super.read(chunk);
  }

  protected override drained(): void {
    this.socket.resume();
    super.drained();
  }

  /** False stops the reading. */
  #readShared(length: number): boolean {
    super.read(CLIENT_READS.subarray(0, length));
    return !this.socket.isPaused();
  }

  #start(stream: Stream<Http2Exchange>, head: Http2RequestHead): void {
    const exchange = new Http2Exchange(stream, this.#handler, this.#info, head);
    if (head.refusal !== undefined) exchange.refuse(head.refusal);
    else if (this.#shutdown === undefined) exchange.dispatch();
    else dispatchAfter(this.#shutdown, exchange);
  }

  #awaitRequest(): void {
    this.#awaited = 'request';
    if (this.streams.size > 0) this.remainingMs = NO_DEADLINE;
    else if (this.lastId > 0 || !this.#draining)
      this.remainingMs = this.#handler.settings.timeouts.clientIdleMs;
  }

  #beginShutdown(): GracefulShutdown {
    return (this.#shutdown ??= new GracefulShutdown(this.writer, () => this.#takeNoMore(ERROR.none)));
  }

  #takeNoMore(code: number, reason?: string): void {
    if (this.closed || this.#finalId !== undefined) return;
    this.#finalId = this.lastId;
    this.writer.goAway(this.lastId, code, reason);
    if (this.streams.size === 0) this.#closeAfterReplies();
  }

  #closeAfterReplies(): void {
    this.close(this.#handler.settings.timeouts.streamIdleMs);
    this.socket.once('finish', () => (this.remainingMs = LINGER_MS));
  }
}

function dispatchAfter(shutdown: GracefulShutdown, exchange: Http2Exchange): void {
  shutdown.hold(() => exchange.finished || exchange.dispatch());
}
