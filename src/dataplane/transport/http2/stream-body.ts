import type { Http2Stream } from 'node:http2';
import type { BodySink } from '../../exchange-body.ts';
import type { Headers } from '../../headers.ts';
import { outgoingFields, receivedFields } from './fields.ts';

/** Feeds a sink from a stream, and ends it only if the peer really ended the stream. */
export class StreamReader {
  /** The peer has sent END_STREAM. */
  complete: boolean;
  readonly #stream: Http2Stream;
  #sink: BodySink | undefined = undefined;
  #trailers: Headers | undefined = undefined;

  constructor(stream: Http2Stream) {
    this.#stream = stream;
    // Frames that came with the preface are all read before Node announces their streams.
    this.complete = stream.state.remoteClose === 1;
    stream.on('trailers', (_fields: unknown, _flags: number, raw: string[]) => {
      this.#trailers = receivedFields(raw).headers;
    });
    // Node also emits `end` after a reset or a lost connection, which would pass a cut body off as
    // whole. The only difference is that the stream is then closed before its end is pushed.
    const push = stream.push.bind(stream);
    stream.push = (chunk: Buffer | null): boolean => {
      if (chunk === null && !stream.closed && !stream.destroyed) {
        this.complete = true;
        // What is buffered would be lost if the connection closed now. The window bounds it.
        if (this.#sink !== undefined) stream.resume();
      }
      return push(chunk);
    };
  }

  /** Starts the flow, or resumes it after the sink's `flush` gave false. */
  flowTo(sink: BodySink): void {
    const stream = this.#stream;
    if (this.#sink === undefined) {
      this.#sink = sink;
      stream.on('data', (chunk: Buffer) => {
        sink.write(chunk);
        if (!this.complete && !sink.flush()) stream.pause();
      });
      const end = (): void => {
        if (this.complete) sink.end(this.#trailers);
      };
      // Node reads the end of an empty body by itself.
      if (stream.readableEnded) process.nextTick(end);
      else stream.on('end', end);
    }
    stream.resume();
  }
}

/** For a stream that was opened with `waitForTrailers` exactly if `mayHaveTrailers`. */
export function endStream(
  stream: Http2Stream,
  mayHaveTrailers: boolean,
  trailers: Headers | undefined,
): void {
  if (mayHaveTrailers) {
    stream.once('wantTrailers', () => {
      if (!stream.closed && !stream.destroyed) stream.sendTrailers(outgoingFields(trailers ?? []));
    });
  }
  stream.end();
}
