import { constants, type OutgoingHttpHeaders, type ServerHttp2Stream } from 'node:http2';
import { type BodySink, UNKNOWN_LENGTH } from '../../exchange-body.ts';
import { type ClientConnection, Exchange, type RequestHead } from '../../exchange.ts';
import type { Headers } from '../../headers.ts';
import type { HttpHandler } from '../http-server.ts';
import { unwatch, watch, type Watched } from '../idle-sweep.ts';
import { outgoingFields } from './fields.ts';
import { endStream, StreamReader } from './stream-body.ts';

/** How long a client may go on sending after its reply, before it is told to stop. */
const LINGER_MS = 1000;

export class Http2Exchange extends Exchange implements Watched {
  remainingMs = 0;
  readonly #stream: ServerHttp2Stream;
  readonly #reader: StreamReader | undefined;
  #bodySink: BodySink | undefined = undefined;
  /** Held back until it is known whether a body follows: gRPC gives a lone head its own meaning. */
  #head: OutgoingHttpHeaders | undefined = undefined;
  #mayHaveTrailers = false;
  #bodiless = false;
  #lingering = false;

  constructor(
    stream: ServerHttp2Stream,
    handler: HttpHandler,
    connection: ClientConnection,
    head: RequestHead,
  ) {
    super(handler, connection, head);
    this.#stream = stream;
    this.#reader = this.body === undefined ? undefined : new StreamReader(stream);
    stream.on('drain', () => {
      this.#touch();
      this.responder?.resumeReply();
    });
    // `close` waits until the request has been read to its end, which a paused one never is.
    stream.on('aborted', () => process.nextTick(() => this.abort('client_closed')));
    stream.on('close', () => {
      unwatch(this);
      this.abort('client_closed');
    });
    this.#touch();
    watch(this);
  }

  expire(): void {
    const stream = this.#stream;
    if (!this.finished) {
      this.timeOut(
        this.#reader?.complete === false && stream.readableFlowing === true && !this.expectsContinue,
      );
    } else if (stream.closed) {
      stream.destroy();
    } else if (stream.state.localClose === 1) {
      stream.close();
      this.remainingMs = LINGER_MS;
    } else if (this.#lingering) {
      this.#lingering = false;
      this.#touch();
    } else {
      this.cut();
    }
  }

  resumeBody(): void {
    const body = this.body;
    if (body === undefined || this.finished) return;
    const starting = this.#bodySink === undefined;
    this.#bodySink ??= {
      write: (chunk) => {
        if (!this.finished) this.#touch();
        body.write(chunk);
      },
      flush: () => body.flush(),
      end: (trailers) => body.end(trailers),
    };
    this.#reader!.flowTo(this.#bodySink);
    if (starting && !this.#reader!.complete && this.#stream.readableLength === 0) body.flush();
  }

  flush(): boolean {
    if (this.finished || !this.#isOpen()) return true;
    this.#touch();
    if (!this.#bodiless) this.#sendHeldHead(false);
    return !this.#stream.writableNeedDrain;
  }

  protected writeInterim(status: number, headers: Headers): void {
    if (this.#isOpen()) this.#stream.additionalHeaders({ ...outgoingFields(headers), ':status': status });
  }

  protected writeHead(status: number, headers: Headers, length: number, bodiless: boolean): void {
    this.#head = outgoingFields(headers);
    this.#head[':status'] = status;
    // Node ends the stream with the head of a 205 too.
    this.#bodiless = bodiless || status === 205;
    if (length !== UNKNOWN_LENGTH && status !== 205) this.#head['content-length'] = length;
    this.#mayHaveTrailers = length === UNKNOWN_LENGTH && !this.#bodiless;
  }

  protected writeBody(chunk: Buffer): void {
    if (this.#bodiless || !this.#isOpen()) return;
    this.#sendHeldHead(false);
    this.#stream.write(chunk);
  }

  protected writeEnd(trailers: Headers | undefined): void {
    if (!this.#isOpen()) return;
    const headOnly = this.#head !== undefined && (trailers === undefined || !this.#mayHaveTrailers);
    this.#sendHeldHead(headOnly);
    if (!headOnly) endStream(this.#stream, this.#mayHaveTrailers, trailers);
  }

  protected cut(): void {
    this.#stream.close(constants.NGHTTP2_INTERNAL_ERROR);
    this.#stream.destroy();
  }

  protected afterFinish(): void {
    this.#lingering = true;
    this.remainingMs = LINGER_MS;
    this.#stream.resume();
  }

  #isOpen(): boolean {
    return !this.#stream.closed && !this.#stream.destroyed;
  }

  #touch(): void {
    this.remainingMs = this.handler.settings.timeouts.streamIdleMs;
  }

  #sendHeldHead(last: boolean): void {
    if (this.#head === undefined) return;
    this.#stream.respond(this.#head, { endStream: last, waitForTrailers: !last && this.#mayHaveTrailers });
    this.#head = undefined;
  }
}
