import { type ClientHttp2Session, connect } from 'node:http2';
import type { Socket } from 'node:net';
import type { Settings } from '../../protocol/settings.ts';
import { SESSION_WINDOW_BYTES, sessionOptions } from '../transport/http2/limits.ts';
import { NO_DEADLINE, unwatch, watch, type Watched } from '../transport/idle-sweep.ts';
import type { Endpoint } from './endpoint.ts';

/** On one connection, whatever more the backend allows. */
const MAX_STREAMS = 256;
/** A connection is replaced well before its stream identifiers run out. */
const MAX_REQUESTS = 2 ** 29;

export interface SessionWaiter {
  /** The waiter holds one of the session's streams until it calls `release`. */
  granted(session: PooledSession): void;
  unreachable(): void;
}

export class PooledSession implements Watched {
  readonly session: ClientHttp2Session;
  remainingMs: number;
  requests = 0;
  /** From a GOAWAY: the backend did nothing with any later stream. */
  lastStreamId = Infinity;
  readonly #socket: Socket;
  readonly #idleMs: number;
  #capacity = 0;
  #streams = 0;
  #retired = false;

  constructor(session: ClientHttp2Session, socket: Socket, { timeouts }: Settings) {
    this.session = session;
    this.#socket = socket;
    this.remainingMs = timeouts.connectMs;
    this.#idleMs = timeouts.backendIdleMs;
    session.on('error', () => socket.destroy());
    session.on('goaway', (_code: number, lastStreamId: number) => (this.lastStreamId = lastStreamId));
    session.on('remoteSettings', ({ maxConcurrentStreams = MAX_STREAMS }) => {
      if (this.#capacity === 0) this.remainingMs = this.#idleMs;
      this.#capacity = Math.max(1, Math.min(maxConcurrentStreams, MAX_STREAMS));
    });
    socket.on('close', () => unwatch(this));
    watch(this);
  }

  get hasRoom(): boolean {
    const closing = this.#retired || this.session.closed || this.session.destroyed;
    return !closing && this.#streams < this.#capacity;
  }

  take(): void {
    this.#streams++;
    this.requests++;
    this.remainingMs = NO_DEADLINE;
    if (this.requests === MAX_REQUESTS) this.retire();
  }

  release(): void {
    if (--this.#streams > 0) return;
    this.remainingMs = this.#idleMs;
    if (this.#retired) this.session.close();
  }

  /** Closing at once would make Node refuse the requests that it has queued but not yet sent. */
  retire(): void {
    this.#retired = true;
    if (this.#streams === 0) this.session.close();
  }

  expire(): void {
    this.session.destroy();
    this.#socket.destroy();
  }
}

/** One endpoint's HTTP/2 connections. Another is opened only when all are full. */
export class Http2Pool {
  readonly endpoint: Endpoint;
  readonly #sessions = new Set<PooledSession>();
  readonly #waiters = new Set<SessionWaiter>();
  #connecting = false;

  constructor(endpoint: Endpoint) {
    this.endpoint = endpoint;
  }

  acquire(waiter: SessionWaiter, settings: Settings): void {
    for (const pooled of this.#sessions) {
      if (!pooled.hasRoom) continue;
      pooled.take();
      return waiter.granted(pooled);
    }
    this.#waiters.add(waiter);
    if (!this.#connecting) this.#connect(settings);
  }

  abandon(waiter: SessionWaiter): void {
    this.#waiters.delete(waiter);
  }

  retire(): void {
    for (const pooled of this.#sessions) pooled.retire();
  }

  #takeWaiters(): SessionWaiter[] {
    const waiters = [...this.#waiters];
    this.#waiters.clear();
    this.#connecting = false;
    return waiters;
  }

  #failWaiters(): void {
    for (const waiter of this.#takeWaiters()) waiter.unreachable();
  }

  /** Nothing is sent before the backend's SETTINGS, so any failure up to then leaves requests untouched. */
  #connect(settings: Settings): void {
    this.#connecting = true;
    const socket = this.endpoint.connect({ alpn: 'h2', timeoutMs: settings.timeouts.connectMs }, (error) => {
      if (error !== undefined) return this.#failWaiters();
      const options = { ...sessionOptions(settings.limits, MAX_STREAMS), createConnection: () => socket };
      const session = connect('http://backend', options);
      const pooled = new PooledSession(session, socket, settings);
      socket.unref();
      let settled = false;
      const closed = (): void => {
        this.#sessions.delete(pooled);
        if (!settled) this.#failWaiters();
        settled = true;
      };
      session.once('close', closed);
      socket.once('close', closed);
      session.once('remoteSettings', () => {
        if (settled || !pooled.hasRoom) return;
        settled = true;
        session.setLocalWindowSize(SESSION_WINDOW_BYTES);
        this.#sessions.add(pooled);
        for (const waiter of this.#takeWaiters()) this.acquire(waiter, settings);
        if (this.endpoint.retired) pooled.retire();
      });
    });
  }
}
