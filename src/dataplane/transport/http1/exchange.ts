import { nodeHttp } from '../../node-http.ts';
import type { Socket } from 'node:net';
import { UNKNOWN_LENGTH } from '../../exchange-body.ts';
import { Exchange } from '../../exchange.ts';
import { firstHeader, type Headers } from '../../headers.ts';
import { httpDate } from '../fields.ts';
import { splice } from '../tunnel.ts';
import type { Http1Connection } from './connection.ts';
import type { Http1RequestHead } from './head-parser.ts';
import { fieldLines } from './message-writer.ts';

/** An unread body up to this size is skipped after a refusal, which is cheaper than a new connection. */
const SKIPPABLE_BODY_BYTES = 256 * 1024;

const STATUS_LINES = Array.from(
  { length: 600 },
  (_, status) => `HTTP/1.1 ${status} ${nodeHttp.STATUS_CODES[status] ?? ''}\r\n`,
);

export class Http1Exchange extends Exchange {
  /** The connection may carry another request after this one. */
  keepAlive: boolean;
  readonly #client: Http1Connection;
  #endsAtClose = false;

  constructor(client: Http1Connection, head: Http1RequestHead) {
    super(client.handler, client.info, head);
    this.keepAlive = head.keepAlive;
    this.#client = client;
  }

  resumeBody(): void {
    if (!this.finished) this.#client.resumeBody();
  }

  flush(): boolean {
    if (this.finished) return true;
    const more = this.#client.writer.flush();
    this.#client.touch();
    return more;
  }

  override tunnel(headers: Headers, backend: Socket): void {
    if (!this.prepareHead(101, headers)) {
      backend.destroy();
      return;
    }
    const { writer } = this.#client;
    writer.head(
      `${STATUS_LINES[101]}${fieldLines(headers)}connection: Upgrade\r\nupgrade: websocket\r\n\r\n`,
      false,
    );
    writer.flush();
    this.keepAlive = false;
    splice(
      this.#client.surrender(),
      backend,
      this.handler.settings.timeouts.tunnelIdleMs,
      (received, sent) => {
        this.bytesReceived = received;
        this.bytesSent = sent;
        this.finish();
      },
    );
  }

  protected writeInterim(status: number, headers: Headers): void {
    this.#client.writer.head(`${STATUS_LINES[status]}${fieldLines(headers)}\r\n`, false);
    this.flush();
  }

  protected writeHead(status: number, headers: Headers, length: number, bodiless: boolean): void {
    const streamed = length === UNKNOWN_LENGTH && !bodiless;
    const chunked = streamed && this.version === '1.1';
    this.#endsAtClose = streamed && !chunked;
    if (this.#endsAtClose || this.#client.draining || this.#abandonsBody(status)) this.keepAlive = false;

    let head = STATUS_LINES[status] + fieldLines(headers);
    if (firstHeader(headers, 'date') === undefined) head += `date: ${httpDate()}\r\n`;
    if (chunked) head += 'transfer-encoding: chunked\r\n';
    else if (length !== UNKNOWN_LENGTH) head += `content-length: ${length}\r\n`;
    if (!this.keepAlive) head += 'connection: close\r\n';
    else if (this.version === '1.0') head += 'connection: keep-alive\r\n';
    this.#client.writer.head(`${head}\r\n`, chunked);
  }

  protected writeBody(chunk: Buffer): void {
    this.#client.writer.write(chunk);
  }

  protected writeEnd(trailers: Headers | undefined): void {
    this.#client.writer.end(trailers);
  }

  protected cut(): void {
    this.#client.destroy(this.#endsAtClose);
  }

  protected afterFinish(): void {
    this.#client.exchangeFinished(this.keepAlive);
  }

  /** Whether the rest of the request may never come, or is too much to wait for. */
  #abandonsBody(status: number): boolean {
    if (this.body === undefined || this.body.complete) return false;
    if (this.expectsContinue && this.bytesReceived === 0) return true;
    if (status < 300) return false;
    if (status === 408 || status === 413 || this.bodyLength === UNKNOWN_LENGTH) return true;
    return this.bodyLength - this.bytesReceived > SKIPPABLE_BODY_BYTES;
  }
}
