import type { Socket } from 'node:net';
import type { Limits } from '../../../common/config/settings.ts';
import type { Headers } from '../../http/headers.ts';
import { Http2Connection } from './connection.ts';
import { onwardLength, readSection, REPLY_PSEUDO_FIELDS } from './fields.ts';
import { ConnectionError, ERROR } from './frames.ts';
import type { Stream, StreamListener } from './stream.ts';

const STATUS = /^[1-9]\d\d$/;
/** How long a backend has to close its side. */
const LINGER_MS = 1000;

export interface ReplyReader extends StreamListener {
  /** The request is a HEAD. */
  readonly wantsNoBody: boolean;
  interim(status: number, headers: Headers): void;
  /** A sink that it attaches to the stream's `inflow` is flushed or ended after this read. */
  head(status: number, headers: Headers, length: number): void;
}

/** The client's side of an HTTP/2 connection. */
export class Http2Client extends Http2Connection<ReplyReader> {
  /** For the log: why the stream that is closing now was refused, or why the connection was lost. */
  fault: string | undefined = undefined;
  protected readonly headBytes: number;
  /** It takes no more requests, and closes after the last reply. */
  protected retired = false;

  constructor(socket: Socket, limits: Limits) {
    super(socket, limits, undefined);
    this.headBytes = limits.headBytes;
  }

  /** Many backends end the whole connection over a head or trailers that are larger. */
  get maxListBytes(): number {
    return this.peer.maxListBytes;
  }

  /** The caller sends the stream's head at once, as identifiers must be used in order. */
  open(reader: ReplyReader): Stream<ReplyReader> {
    this.lastId += this.lastId === 0 ? 1 : 2;
    const stream = this.addStream(this.lastId);
    stream.listener = reader;
    return stream;
  }

  retire(): void {
    this.retired = true;
    if (this.streams.size > 0 || this.closed) return;
    this.writer.goAway(0, ERROR.none);
    this.close(LINGER_MS);
  }

  expire(): void {
    this.close(0);
    this.socket.destroy();
  }

  onGoAway(lastId: number): void {
    this.retire();
    for (const stream of this.streams.all()) if (stream.id > lastId) this.release(stream, 'refused');
  }

  protected onHead(id: number, stream: Stream<ReplyReader> | undefined, block: Headers, last: boolean): void {
    if (id > this.lastId || id % 2 === 0) throw new ConnectionError(ERROR.protocol, 'stream not opened');
    if (stream === undefined) return this.reject(id, ERROR.streamClosed);
    const section = readSection(block, REPLY_PSEUDO_FIELDS, this.headBytes);
    if (section === undefined)
      return this.reject(id, ERROR.protocol, 'A field is malformed, or is one that HTTP/2 forbids.');
    if (section.excess !== undefined)
      return this.reject(id, ERROR.protocol, 'The head has too many bytes or fields.');
    if (!STATUS.test(section.pseudo[0] ?? ''))
      return this.reject(id, ERROR.protocol, ':status is missing or malformed.');
    const status = Number(section.pseudo[0]);
    const { fields } = section;
    const reader = stream.listener!;
    if (status < 200) {
      if (last || status === 101)
        return this.reject(id, ERROR.protocol, 'An interim reply is a 101, or ends the stream.');
      return reader.interim(status, fields.headers);
    }
    const length = reader.wantsNoBody || status === 204 || status === 304 ? 0 : fields.declaredLength();
    if (last && length !== undefined && length > 0)
      return this.reject(id, ERROR.protocol, 'The body is shorter than Content-Length.');
    stream.inflow.begin(length);
    reader.head(status, fields.headers, onwardLength(fields));
    this.received(stream, last, undefined);
  }

  protected override reject(
    id: number,
    code: number,
    fault = 'The body differs from Content-Length, or the trailers or a frame break a rule of HTTP/2.',
  ): void {
    this.fault = fault;
    super.reject(id, code);
    this.fault = undefined;
  }

  protected afterRelease(): void {
    if (this.retired) this.retire();
  }

  protected sendFault({ code, message }: ConnectionError): void {
    this.fault = `The backend broke a rule of HTTP/2, or does not speak it: ${message}.`;
    this.writer.goAway(0, code, message);
  }

  protected onPingAnswer(): void {}

  protected afterRead(): void {}

  /** A backend can reset only the streams that we open. */
  protected afterPeerReset(): void {}
}
