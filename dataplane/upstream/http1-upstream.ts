import type { Socket } from 'node:net';
import { BUFFERS_FULL } from '../memory/budget.ts';
import { UNKNOWN_LENGTH } from '../http/request-body.ts';
import { ProblemError } from '../http/problems.ts';
import type { Exchange } from '../http/exchange.ts';
import type { Headers } from '../http/headers.ts';
import { type Backlogged, dropQueued, queuedBytes } from '../memory/backlog.ts';
import { BodyDecoder } from '../transport/http1/body-decoder.ts';
import { parseReplyHead, type ReplyHead } from '../transport/http1/head-parser.ts';
import { MessageWriter } from '../transport/http1/message-writer.ts';
import { repairReplyHead } from '../transport/http1/reply-repair.ts';
import { SectionReader } from '../transport/http1/section-reader.ts';
import { NO_DEADLINE, unwatch, watch, type Watched } from '../memory/idle-sweep.ts';
import { BACKEND_READS, backendReads } from '../memory/shared-reads.ts';
import { keepsUploading } from '../http/connection-auth.ts';
import type { Http1Pool } from './pools.ts';
import {
  type Failure,
  type ReplyListener,
  statesLength,
  upstreamAuthority,
  type UpstreamRequest,
  upstreamTarget,
} from './upstream-request.ts';
import { describeSocketError, ignoreWriteErrors } from './endpoint.ts';
import { SPELLINGS, TUNING, UPGRADE } from '../http/handling.ts';
import { noteSpellings, spelling } from '../transport/http1/spelling.ts';

/** A connection is retired this long before the backend said that it would close it. */
const KEEP_ALIVE_MARGIN_MS = 1000;
const MAX_EMPTY_LINES = 8;

/** An HTTP/1.1 connection to a backend, which is also the one request that it carries at a time. */
export class Http1Upstream implements UpstreamRequest, Watched, Backlogged {
  readonly borrowsChunks = true;
  remainingMs = NO_DEADLINE;
  /** Its socket can be handed over after an upgrade. */
  canTunnel = false;
  #pool: Http1Pool;
  #heads = new SectionReader('head', true);
  #body = new BodyDecoder(true);
  /** A backend that strays from the syntax may also mean another end to its reply, so this one is the last. */
  #repaired = false;
  #emptyLines = 0;
  #socket!: Socket;
  #writer!: MessageWriter;
  #listener: ReplyListener | undefined = undefined;
  #reused = false;
  #requestSent = false;
  #replyBegun = false;
  #paused = false;
  #uploads = false;
  /** Whether the reply's end is held back until the request has been sent, and whether it has come. */
  #hold: 'none' | 'wanted' | 'holding' = 'none';
  /** How long the connection may idle after this reply. Zero if it cannot be used again. */
  #idleMs = 0;

  constructor(pool: Http1Pool) {
    this.#pool = pool;
  }

  start(listener: ReplyListener): void {
    this.#listener = listener;
    this.#replyBegun = false;
    this.remainingMs = NO_DEADLINE;
    if (this.#reused) this.#sendHead(listener);
    else this.#connect(listener.exchange);
  }

  moveTo(pool: Http1Pool): void {
    this.#pool = pool;
  }

  write(chunk: Buffer): void {
    this.#writer.write(chunk);
  }

  flush(): boolean {
    return this.#writer.flush();
  }

  end(trailers: Headers | undefined): void {
    this.#requestSent = true;
    this.#writer.end(trailers);
    if (this.#hold === 'holding') this.#socket.write('', (error) => this.#endHold(!error));
  }

  resumeReply(): void {
    if (!this.#paused) return;
    this.#paused = false;
    this.#socket.resume();
  }

  cancel(): void {
    if (this.#listener === undefined) this.#pool.forget(this);
    this.#listener = undefined;
    unwatch(this);
    // There is none if connecting threw.
    this.#socket?.destroy();
  }

  get waitingBytes(): number {
    return queuedBytes(this.#socket) + this.#heads.waitingBytes + this.#body.waitingBytes;
  }

  evict(): void {
    const listener = this.#listener;
    this.cancel();
    dropQueued(this.#socket);
    this.#heads = new SectionReader();
    this.#body = new BodyDecoder();
    listener?.exchange.refuse(BUFFERS_FULL);
  }

  expire(): void {
    this.cancel();
  }

  #connect(exchange: Exchange): void {
    // A socket that is to become a tunnel needs `data` events, which `onread` replaces. An upgrade
    // that follows a handshake must use the connection that the handshake did.
    this.canTunnel = exchange.websocket || exchange.connection.bindings !== undefined;
    const onread = this.canTunnel ? undefined : backendReads(this.#onRead);
    const timeoutMs = TUNING.get(exchange)?.connectMs ?? exchange.handler.settings.timeouts.connectMs;
    const socket = this.#pool.endpoint.connect({ alpn: 'http/1.1', onread, timeoutMs }, (error) => {
      if (error !== undefined) return this.#fail('unreachable', describeSocketError(error));
      if (this.#listener === undefined) return;
      if (onread === undefined) socket.on('data', this.#onData);
      socket.on('end', this.#onEnd).on('error', this.#onLost).on('close', this.#onLost);
      socket.unref();
      watch(this);
      this.#writer = new MessageWriter(socket);
      this.#sendHead(this.#listener);
    });
    this.#socket = socket;
  }

  #sendHead(listener: ReplyListener): void {
    const { exchange } = listener;
    const spellings = SPELLINGS.get(exchange);
    const writer = spellings === undefined ? this.#writer : spelling(this.#writer, spellings.request);
    writer.text(exchange.method);
    writer.text(' ');
    writer.text(upstreamTarget(exchange));
    writer.text(' HTTP/1.1\r\n');
    writer.field('host', upstreamAuthority(exchange, this.#pool.endpoint));
    writer.fields(exchange.headers);
    if (statesLength(exchange)) writer.field('content-length', String(exchange.bodyLength));
    if (exchange.websocket) {
      writer.field('connection', 'Upgrade');
      writer.field('upgrade', UPGRADE.get(exchange) ?? 'websocket');
    } else if (exchange.acceptsTrailers) {
      writer.field('connection', 'TE');
      writer.field('te', 'trailers');
    }
    writer.endHead(exchange.bodyLength === UNKNOWN_LENGTH);

    if (exchange.body === undefined) return this.end(undefined);
    if (!this.#uploads) this.#prepareForUploads();
    this.#requestSent = false;
    listener.sendBody();
  }

  /** Left until the first, as many pooled connections never carry a body. */
  #prepareForUploads(): void {
    this.#uploads = true;
    ignoreWriteErrors(this.#socket);
    this.#socket.on('drain', () => this.#listener?.resumeBody());
  }

  readonly #onRead = (length: number): boolean => {
    this.#receive(BACKEND_READS, length);
    return true;
  };

  readonly #onData = (chunk: Buffer): void => this.#receive(chunk, chunk.length);

  readonly #onEnd = (): void => {
    if (this.#listener !== undefined && this.#body.endsAtClose) this.#complete(this.#listener, false);
    else this.#onLost();
  };

  readonly #onLost = (cause?: Error | boolean): void => {
    if (this.#hold === 'holding') this.#endHold(false);
    else
      this.#fail(
        this.#reused && !this.#replyBegun ? 'stale' : 'reset',
        cause instanceof Error ? describeSocketError(cause) : 'The backend closed the connection.',
      );
  };

  #endHold(clean: boolean): void {
    this.#hold = 'none';
    if (this.#listener !== undefined) this.#complete(this.#listener, clean);
  }

  #receive(buffer: Buffer, end: number): void {
    const listener = this.#listener;
    // Bytes that nobody asked for would otherwise be taken for the next request's reply.
    if (listener === undefined) return this.cancel();
    if (this.#hold === 'holding') return this.#endHold(false);
    this.#replyBegun = true;
    let offset = 0;
    try {
      if (this.#body.done) offset = this.#readHeads(listener, buffer, end);
      if (offset < 0) return;
      offset = this.#body.decode(buffer, offset, end, listener);
    } catch (error) {
      if (!(error instanceof ProblemError)) throw error;
      return this.#fail(
        'malformed',
        error.message.replace('request head', 'head').replace('request line', 'status line'),
      );
    }
    if (this.#listener !== listener) return;
    if (this.#body.done) {
      if (this.#hold === 'none' || this.#requestSent || offset < end)
        return this.#complete(listener, offset === end);
      this.#hold = 'holding';
    }
    if (listener.flush()) return;
    this.#paused = true;
    this.#socket.pause();
  }

  /** Gives the offset of the body, or -1 if there is none to read yet. */
  #readHeads(listener: ReplyListener, buffer: Buffer, end: number): number {
    const { exchange } = listener;
    const { limits, timeouts } = exchange.handler.settings;
    for (let offset = 0; offset < end && this.#listener === listener;) {
      offset = this.#heads.read(buffer, offset, end, limits.headBytes);
      const text = this.#heads.take();
      if (text === undefined) break;
      if (text.length <= 2) {
        if (++this.#emptyLines > MAX_EMPTY_LINES) throw new ProblemError('Only empty lines were sent.');
        continue;
      }
      const head = this.#parseHead(text, exchange.method);
      const { status } = head;
      const spellings = SPELLINGS.get(exchange);
      if (spellings !== undefined) noteSpellings(text, spellings.reply);
      if (status === 101) {
        this.#upgrade(listener, head, buffer.subarray(offset, end));
      } else if (status < 200) {
        listener.interim(status, head.headers);
      } else {
        const bodiless = exchange.method === 'HEAD' || status === 204 || status === 304;
        this.#body.begin(bodiless ? 0 : head.length, head.chunked && !bodiless);
        this.#idleMs = idleLimitMs(head, timeouts.backendIdleMs);
        this.#hold = this.#idleMs > 0 && keepsUploading(exchange, status, head.length) ? 'wanted' : 'none';
        listener.head(status, head.headers, head.length, head.statusText);
        return this.#listener === listener ? offset : -1;
      }
    }
    return -1;
  }

  #parseHead(text: string, method: string): ReplyHead {
    try {
      if (!this.#heads.irregular) return parseReplyHead(text);
    } catch (error) {
      if (!(error instanceof ProblemError)) throw error;
    }
    this.#repaired = true;
    return parseReplyHead(repairReplyHead(text, method === 'HEAD'));
  }

  #upgrade(listener: ReplyListener, head: ReplyHead, rest: Buffer): void {
    const asked = UPGRADE.get(listener.exchange)?.toLowerCase() ?? 'websocket';
    if (!listener.exchange.websocket || head.upgrade?.toLowerCase() !== asked)
      throw new ProblemError('The backend switched to a protocol that was not asked for.');
    const socket = this.#socket;
    this.#listener = undefined;
    unwatch(this);
    socket.pause();
    socket
      .off('data', this.#onData)
      .off('end', this.#onEnd)
      .off('error', this.#onLost)
      .off('close', this.#onLost);
    if (rest.length > 0) socket.unshift(rest);
    listener.upgraded(head.headers, socket);
  }

  /** The connection is given back first, as ending the reply can start the client's next request. */
  #complete(listener: ReplyListener, clean: boolean): void {
    const regular = !this.#repaired && !this.#body.irregular && this.#emptyLines === 0;
    const settled = clean && regular && this.#requestSent && this.#writer.isEmpty;
    if (settled && this.#idleMs > 0 && this.#pool.offer(this)) {
      this.#listener = undefined;
      this.#reused = true;
      this.remainingMs = this.#idleMs;
      this.resumeReply();
    } else {
      this.cancel();
    }
    listener.end(this.#body.trailers);
  }

  #fail(failure: Failure, detail: string): void {
    const listener = this.#listener;
    this.cancel();
    listener?.failed(failure, detail);
  }
}

function idleLimitMs({ keepAlive, idleTimeoutMs }: ReplyHead, configuredMs: number): number {
  if (!keepAlive) return 0;
  if (idleTimeoutMs === undefined) return configuredMs;
  return Math.min(configuredMs, Math.max(idleTimeoutMs - KEEP_ALIVE_MARGIN_MS, idleTimeoutMs / 2));
}
