import { type BodySink, DISCARD } from '../../http/request-body.ts';
import type { Headers } from '../../http/headers.ts';
import { deliver } from '../../memory/shared-reads.ts';
import { ByteQueue } from './byte-queue.ts';
import type { FrameWriter } from './frame-writer.ts';
import { ERROR } from './frames.ts';
import { STREAM_WINDOW_BYTES } from './settings.ts';

/** The window is given back in steps of at least this. */
const UPDATE_BYTES = STREAM_WINDOW_BYTES / 4;

/** The body that a stream receives. The peer gets its window back only as the sink keeps up. */
export class Inflow {
  /** The head has come, so DATA and trailers may follow. */
  begun = false;
  /** The peer has ended a well-formed message. The sink may not have all of it yet. */
  complete = false;
  /** The sink wants more. */
  flowing = false;
  readonly #id: number;
  readonly #writer: FrameWriter;
  #sink: BodySink | undefined = undefined;
  #waiting: ByteQueue | undefined = undefined;
  #trailers: Headers | undefined = undefined;
  #bytesDue: number | undefined = undefined;
  #windowUsed = 0;
  #over = false;

  constructor(id: number, writer: FrameWriter) {
    this.#id = id;
    this.#writer = writer;
  }

  get waitingBytes(): number {
    return this.#waiting?.length ?? 0;
  }

  begin(declaredLength: number | undefined): void {
    this.begun = true;
    this.#bytesDue = declaredLength;
  }

  /** Gives the code of the stream error, if the frame is one. */
  take(chunk: Buffer, windowBytes: number): number {
    this.#windowUsed += windowBytes;
    if (this.#windowUsed > STREAM_WINDOW_BYTES) return ERROR.flowControl;
    if (!this.begun || (this.#bytesDue !== undefined && (this.#bytesDue -= chunk.length) < 0))
      return ERROR.protocol;
    if (chunk.length === 0) return ERROR.none;
    if (this.flowing) deliver(chunk, this.#sink!);
    else (this.#waiting ??= new ByteQueue()).push(chunk);
    return ERROR.none;
  }

  /** False if the body is shorter than was declared. */
  finish(trailers: Headers | undefined): boolean {
    this.#trailers = trailers;
    return (this.complete = this.#bytesDue === undefined || this.#bytesDue === 0);
  }

  /** From now on the sink is written to. It is flushed or ended by the next `settle`. */
  attach(sink: BodySink): void {
    if (this.#over) return;
    this.#sink = sink;
    this.flowing = true;
    const waiting = this.#waiting;
    this.#waiting = undefined;
    if (waiting === undefined) return;
    while (waiting.length > 0 && this.#sink === sink) sink.write(waiting.take(Infinity));
  }

  /** Starts the flow, or resumes it after the sink's `flush` gave false. */
  flowTo(sink: BodySink): void {
    this.attach(sink);
    this.settle();
  }

  /** Drops the rest, and lets the peer go on sending it. */
  discard(): void {
    if (this.complete) this.stop();
    else this.flowTo(DISCARD);
  }

  /** Follows each read that brought something, so that all of it leaves in one write. */
  settle(): void {
    if (!this.flowing) return;
    const sink = this.#sink!;
    if (this.complete) {
      this.stop();
      return sink.end(this.#trailers);
    }
    // The flush can end the exchange, and with it change the sink.
    if (!sink.flush() && this.#sink === sink) this.flowing = false;
    if (!this.flowing || this.#windowUsed < UPDATE_BYTES) return;
    this.#writer.windowUpdate(this.#id, this.#windowUsed);
    this.#windowUsed = 0;
  }

  /** The sink hears no more. */
  stop(): void {
    this.#over = true;
    this.flowing = false;
    this.#sink = this.#waiting = undefined;
  }
}
