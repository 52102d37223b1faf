import type { Socket } from 'node:net';
import type { Settings } from '../../common/config/settings.ts';
import type { Headers } from '../http/headers.ts';
import { MAX_COUNTED_BYTES } from '../memory/backlog.ts';
import { Http2Client, type ReplyReader } from '../transport/http2/client.ts';
import type { Stream } from '../transport/http2/stream.ts';
import { NO_DEADLINE, unwatch, watch } from '../memory/idle-sweep.ts';
import { describeSocketError, type Endpoint, ignoreWriteErrors } from './endpoint.ts';
import { Liveness, type Pinged } from './http2-liveness.ts';

/** On one connection, whatever more the backend allows. */
const MAX_STREAMS = 256;
/** A connection is replaced well before its stream identifiers run out. */
const MAX_ID = 2 ** 30 - 1;
/** Heads know no window, so a backend that leaves this much unread gets no more on that connection. */
const MAX_UNSENT_BYTES = 16 * 1024 * 1024;

export interface ConnectionWaiter {
  /** How long it would wait, where that differs from the Gateway's timeout. */
  readonly connectMs?: number | undefined;
  /** The connection has room for one stream, which the waiter opens at once. */
  granted(connection: Http2Client): void;
  unreachable(detail: string): void;
}

class PooledConnection extends Http2Client implements Pinged {
  readonly #pool: Http2Pool;
  readonly #settings: Settings;
  readonly #liveness: Liveness;
  #ready = false;

  constructor(pool: Http2Pool, socket: Socket, settings: Settings, connectMs: number) {
    super(socket, settings.limits);
    this.#pool = pool;
    this.#settings = settings;
    this.#liveness = new Liveness(this, settings.timeouts);
    this.remainingMs = connectMs;
    ignoreWriteErrors(socket);
    socket.prependListener('error', (error) => (this.fault ??= describeSocketError(error)));
    socket.unref();
  }

  get hasRoom(): boolean {
    if (this.retired || this.closed || this.socket.writableLength > MAX_UNSENT_BYTES) return false;
    return this.streams.size < Math.max(1, Math.min(this.peer.maxStreams, MAX_STREAMS));
  }

  get isIdle(): boolean {
    return this.streams.size === 0;
  }

  /** Ending it would fail many callers, so the little that any busy connection holds is left out. */
  override get waitingBytes(): number {
    const bytes = super.waitingBytes;
    return this.streams.size > 1 && bytes < MAX_COUNTED_BYTES ? 0 : bytes;
  }

  override open(reader: ReplyReader): Stream<ReplyReader> {
    const stream = super.open(reader);
    this.remainingMs = NO_DEADLINE;
    if (stream.id >= MAX_ID) this.retire();
    return stream;
  }

  ping(): void {
    this.writer.ping('liveness', false);
  }

  /** Requests in flight are left to their timeouts, as the backend may only be busy. */
  unresponsive(): void {
    this.retire();
  }

  protected override received(
    stream: Stream<ReplyReader>,
    last: boolean,
    trailers: Headers | undefined,
  ): void {
    this.#liveness.replied();
    super.received(stream, last, trailers);
  }

  protected override afterRead(): void {
    this.#liveness.heard();
    if (this.#ready || !this.peer.known) return;
    this.#ready = true;
    this.remainingMs = this.#settings.timeouts.backendIdleMs;
    watch(this.#liveness);
    this.#pool.connected(this, this.#settings);
  }

  protected override afterRelease(): void {
    if (this.isIdle) this.remainingMs = this.#settings.timeouts.backendIdleMs;
    super.afterRelease();
  }

  protected override close(lingerMs: number): void {
    if (this.closed) return;
    super.close(lingerMs);
    unwatch(this.#liveness);
    if (this.#ready) this.#pool.forget(this);
    else this.#pool.failWaiters(this.fault ?? 'The backend sent no HTTP/2 SETTINGS.');
  }
}

/** One endpoint's HTTP/2 connections. Another is opened only when all are full. */
export class Http2Pool {
  readonly endpoint: Endpoint;
  readonly #connections = new Set<PooledConnection>();
  readonly #waiters = new Set<ConnectionWaiter>();
  /** False if each connection is for the requests that waited for it, and no others. */
  readonly shared: boolean;
  #connecting = false;
  #retired = false;

  constructor(endpoint: Endpoint, shared = true) {
    this.endpoint = endpoint;
    this.shared = shared;
  }

  acquire(waiter: ConnectionWaiter, settings: Settings): void {
    for (const connection of this.#connections) if (connection.hasRoom) return waiter.granted(connection);
    this.#waiters.add(waiter);
    if (this.#connecting) return;
    const connectMs = Math.max(settings.timeouts.connectMs, waiter.connectMs ?? 0);
    this.#connect(settings, connectMs);
  }

  abandon(waiter: ConnectionWaiter): void {
    this.#waiters.delete(waiter);
  }

  retire(): void {
    this.#retired = true;
    for (const connection of this.#connections) connection.retire();
  }

  connected(connection: PooledConnection, settings: Settings): void {
    this.#connections.add(connection);
    for (const waiter of this.#takeWaiters()) this.acquire(waiter, settings);
    if (this.#retired || this.endpoint.retired || !this.shared) connection.retire();
  }

  forget(connection: PooledConnection): void {
    this.#connections.delete(connection);
  }

  failWaiters(detail: string): void {
    for (const waiter of this.#takeWaiters()) waiter.unreachable(detail);
  }

  #takeWaiters(): ConnectionWaiter[] {
    const waiters = [...this.#waiters];
    this.#waiters.clear();
    this.#connecting = false;
    return waiters;
  }

  /** Nothing is sent before the backend's SETTINGS, so any failure up to then leaves requests untouched. */
  #connect(settings: Settings, timeoutMs: number): void {
    const socket = this.endpoint.connect({ alpn: 'h2', timeoutMs }, (error) => {
      if (error === undefined) void new PooledConnection(this, socket, settings, timeoutMs);
      else this.failWaiters(describeSocketError(error));
    });
    this.#connecting = true;
  }
}
