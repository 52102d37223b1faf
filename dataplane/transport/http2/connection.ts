import type { Socket } from 'node:net';
import type { Limits } from '../../../common/config/settings.ts';
import type { Headers } from '../../http/headers.ts';
import { type Backlogged, dropQueued, queuedBytes } from '../../memory/backlog.ts';
import { NO_DEADLINE, unwatch, watch, type Watched } from '../../memory/idle-sweep.ts';
import { TokenBucket } from './token-bucket.ts';
import { readSection } from './fields.ts';
import { type FrameHandler, FrameReader } from './frame-reader.ts';
import { FrameWriter } from './frame-writer.ts';
import { ConnectionError, DEFAULT_WINDOW, ERROR, MAX_WINDOW, SETTING } from './frames.ts';
import {
  checkedWindow,
  CONNECTION_WINDOW_BYTES,
  maxBlockBytes,
  PeerSettings,
  STREAM_WINDOW_BYTES,
} from './settings.ts';
import { OpenStreams, RecentResets } from './open-streams.ts';
import { type Ending, Stream, type StreamListener } from './stream.ts';

/** How long a peer that broke the rules has to read why. */
const FAULT_LINGER_MS = 1000;
/** Acknowledgements and resets that may queue for a peer that is not reading. */
const MAX_UNREAD_ANSWERS = 1000;
/** What each frame of a message adds to the bucket: peers answer them with window updates and pings. */
const EARNED_BY_FRAME = 4;
const NO_PSEUDO_FIELDS: readonly string[] = [];

/** What connections with clients and with backends share: stream states, flow control and flood limits. */
export abstract class Http2Connection<Listener extends StreamListener>
  implements FrameHandler, Watched, Backlogged
{
  remainingMs = NO_DEADLINE;
  /** No more frames are read, and no stream is left. */
  closed = false;
  readonly writer: FrameWriter;
  protected readonly socket: Socket;
  protected readonly reader: FrameReader;
  protected readonly peer = new PeerSettings();
  protected readonly streams = new OpenStreams<Stream<Listener>>();
  /** The highest that has been used. Only clients open streams, as push is off. */
  protected lastId = 0;
  readonly #overhead = new TokenBucket('control frames', 10_000, 100);
  readonly #recentResets = new RecentResets();
  /** Streams that have bytes and a window of their own, in the order of their turns. */
  readonly #turns = new Set<Stream<Listener>>();
  readonly #stirred: Stream<Listener>[] = [];
  #sendWindow = DEFAULT_WINDOW;
  #windowUsed = 0;
  #unreadAnswers = 0;

  /** `maxStreams` is for a client to keep to. Without it, we are the client. */
  constructor(socket: Socket, limits: Limits, maxStreams: number | undefined) {
    this.socket = socket;
    this.reader = new FrameReader(this, maxStreams !== undefined, maxBlockBytes(limits));
    const writer = (this.writer = new FrameWriter(socket));
    if (maxStreams === undefined) writer.preface();
    writer.settings([
      maxStreams === undefined ? [SETTING.enablePush, 0] : [SETTING.maxConcurrentStreams, maxStreams],
      [SETTING.initialWindowSize, STREAM_WINDOW_BYTES],
      [SETTING.maxHeaderListSize, maxBlockBytes(limits)],
    ]);
    writer.windowUpdate(0, CONNECTION_WINDOW_BYTES - DEFAULT_WINDOW);
    socket.allowHalfOpen = false;
    socket.setNoDelay(true);
    // Every error is followed by `close`.
    socket.on('error', () => {});
    socket.on('data', (chunk: Buffer) => this.read(chunk));
    socket.on('drain', () => this.drained());
    socket.on('end', () => this.close(FAULT_LINGER_MS));
    socket.on('close', () => {
      this.close(0);
      unwatch(this);
    });
    socket.resume();
    watch(this);
  }

  abstract expire(): void;
  abstract onGoAway(lastId: number): void;
  /** The limit on a head, and on trailers. */
  protected abstract get headBytes(): number;
  /** A header block that is not trailers. `stream` is absent if none of that id is open. */
  protected abstract onHead(
    id: number,
    stream: Stream<Listener> | undefined,
    block: Headers,
    last: boolean,
  ): void;
  protected abstract onPingAnswer(payload: string): void;
  /** All the frames of one read have been taken in. */
  protected abstract afterRead(): void;
  protected abstract afterRelease(): void;
  /** The peer has reset a stream, or made us reset one. It may throw a `ConnectionError`. */
  protected abstract afterPeerReset(): void;
  /** Announces that the connection is ending for the peer's fault. */
  protected abstract sendFault(error: ConnectionError): void;

  /** Each stream's own bytes count for its exchange, so that one can be ended without the others. */
  get waitingBytes(): number {
    return this.socket.destroyed ? 0 : queuedBytes(this.socket) + this.reader.waitingBytes;
  }

  evict(): void {
    this.socket.destroy();
    this.close(0);
    dropQueued(this.socket);
    this.reader.abandon();
  }

  // For streams.

  get sendRoom(): number {
    return this.writer.isBackedUp ? 0 : this.#sendWindow;
  }

  sendHeaders(id: number, own: Headers, headers: Headers, last: boolean): void {
    this.#overhead.earn(EARNED_BY_FRAME);
    this.writer.headers(id, own, headers, last);
  }

  sendData(id: number, chunk: Buffer, last: boolean): void {
    this.#sendWindow -= chunk.length;
    this.#overhead.earn(EARNED_BY_FRAME + (chunk.length >> 9));
    this.writer.data(id, chunk, last);
  }

  awaitTurn(stream: Stream<Listener>): void {
    this.#turns.add(stream);
  }

  reset(stream: Stream<Listener>, code: number): void {
    this.#recentResets.add(stream.id);
    this.writer.reset(stream.id, code);
    this.release(stream, 'done');
  }

  release(stream: Stream<Listener>, ending: Ending): void {
    if (stream.closed) return;
    this.streams.delete(stream.id);
    if (this.#turns.size > 0) this.#turns.delete(stream);
    stream.close(ending);
    if (!this.closed) this.afterRelease();
  }

  // For the reader.

  onHeaders(id: number, block: Headers, last: boolean): void {
    const stream = this.streams.get(id);
    if (stream === undefined && id <= this.lastId && this.#recentResets.has(id)) return this.onOverhead();
    if (stream === undefined || !stream.inflow.begun) return this.onHead(id, stream, block, last);
    if (stream.inflow.complete) return this.reject(id, ERROR.streamClosed);
    const trailers = last ? readSection(block, NO_PSEUDO_FIELDS, this.headBytes) : undefined;
    if (trailers === undefined || trailers.excess !== undefined) return this.reject(id, ERROR.protocol);
    this.received(stream, true, trailers.fields.headers);
  }

  onData(id: number, chunk: Buffer, windowBytes: number, last: boolean): void {
    const stream = this.#find(id);
    this.#windowUsed += windowBytes;
    if (this.#windowUsed >= CONNECTION_WINDOW_BYTES / 4) {
      this.writer.windowUpdate(0, this.#windowUsed);
      this.#windowUsed = 0;
    }
    if (stream === undefined && this.#recentResets.has(id)) return;
    if (stream === undefined || stream.inflow.complete) return this.reject(id, ERROR.streamClosed);
    if (chunk.length > 0) this.#overhead.earn(EARNED_BY_FRAME);
    const fault = stream.inflow.take(chunk, windowBytes);
    if (fault === ERROR.none) this.received(stream, last, undefined);
    else this.reject(id, fault);
  }

  onReset(id: number, code: number): void {
    const stream = this.#find(id);
    if (stream === undefined) return;
    this.release(stream, code === ERROR.refusedStream ? 'refused' : 'reset');
    // Once we have sent all, it cancels no work. gRPC clients end their side of a finished call that way.
    if (!stream.sentAll) this.afterPeerReset();
  }

  onSettings(settings: [id: number, value: number][]): void {
    const before = this.peer.streamWindow;
    this.peer.apply(settings, this.writer.encoder);
    this.#answering().acknowledgeSettings();
    const change = this.peer.streamWindow - before;
    if (change === 0) return;
    for (const stream of this.streams.all()) {
      stream.sendWindow = checkedWindow(stream.sendWindow + change);
      if (stream.isBlocked) this.awaitTurn(stream);
    }
  }

  onPing(payload: string, ack: boolean): void {
    if (ack) this.onPingAnswer(payload);
    else this.#answering().ping(payload, true);
  }

  /** Sending resumes after the read, so that many small updates make one frame. */
  onWindowUpdate(id: number, increment: number): void {
    if (id === 0) {
      if (increment === 0) throw new ConnectionError(ERROR.protocol, 'empty window update');
      this.#sendWindow = checkedWindow(this.#sendWindow + increment);
      return;
    }
    const stream = this.#find(id);
    if (stream === undefined) return;
    stream.sendWindow += increment;
    if (increment === 0) this.reject(id, ERROR.protocol);
    else if (stream.sendWindow > MAX_WINDOW) this.reject(id, ERROR.flowControl);
    else if (stream.isBlocked) this.awaitTurn(stream);
  }

  onOverhead(): void {
    this.#overhead.spend();
  }

  // For the two sides.

  protected addStream(id: number): Stream<Listener> {
    const stream = new Stream(this, id, this.peer.streamWindow);
    this.streams.add(stream);
    return stream;
  }

  /** Notes that a part of the stream's message has come. */
  protected received(stream: Stream<Listener>, last: boolean, trailers: Headers | undefined): void {
    if (stream.closed) return;
    if (last && !stream.inflow.finish(trailers)) return this.reject(stream.id, ERROR.protocol);
    if (!stream.stirred) this.#stirred.push(stream);
    stream.stirred = true;
    if (last && stream.sentAll) this.release(stream, 'done');
  }

  /** A stream error. */
  protected reject(id: number, code: number): void {
    this.#recentResets.add(id);
    this.#answering().reset(id, code);
    const stream = this.streams.get(id);
    if (stream !== undefined) this.release(stream, 'malformed');
    this.afterPeerReset();
  }

  protected drained(): void {
    this.#unreadAnswers = 0;
    this.#giveTurns();
  }

  /** Ends what streams are left and our side of the socket. The peer has `lingerMs` to end its own. */
  protected close(lingerMs: number): void {
    if (this.closed) return;
    this.closed = true;
    this.remainingMs = lingerMs;
    for (const stream of this.streams.all()) this.release(stream, 'lost');
    this.writer.flush();
    // Input is still read and dropped: closing on it would reset the connection, and lose what we sent.
    if (!this.socket.destroyed) this.socket.end().resume();
  }

  protected read(chunk: Buffer): void {
    if (this.closed) return;
    try {
      this.reader.read(chunk);
    } catch (error) {
      if (!(error instanceof ConnectionError)) throw error;
      this.sendFault(error);
      this.close(FAULT_LINGER_MS);
    }
    for (const stream of this.#stirred) {
      stream.stirred = false;
      stream.inflow.settle();
    }
    this.#stirred.length = 0;
    this.#giveTurns();
    if (!this.closed) this.afterRead();
  }

  #giveTurns(): void {
    if (this.#turns.size === 0) return;
    for (const stream of this.#turns) {
      if (this.sendRoom <= 0) return;
      this.#turns.delete(stream);
      stream.sendQueued();
    }
  }

  /** Gives `undefined` for a stream that has closed. */
  #find(id: number): Stream<Listener> | undefined {
    if (id > this.lastId || id % 2 === 0) throw new ConnectionError(ERROR.protocol, 'stream not opened');
    return this.streams.get(id);
  }

  #answering(): FrameWriter {
    if (this.writer.isBackedUp && ++this.#unreadAnswers > MAX_UNREAD_ANSWERS)
      throw new ConnectionError(ERROR.enhanceYourCalm, 'too many unread answers');
    return this.writer;
  }
}
