import { nodeHttp } from '../../../common/net/node-http.ts';
import type { Socket } from 'node:net';
import { UNKNOWN_LENGTH } from '../../http/request-body.ts';
import { Exchange } from '../../http/exchange.ts';
import { firstHeader, type Headers } from '../../http/headers.ts';
import { keepsUploading } from '../../http/connection-auth.ts';
import { httpDate } from '../../http/fields.ts';
import { splice } from '../tunnel.ts';
import type { Http1Connection } from './connection.ts';
import type { Http1RequestHead } from './head-parser.ts';
import { type HeadWriter, noteSpellings, spelling } from './spelling.ts';
import { SPELLINGS, type Spellings, TUNING, UPGRADE } from '../../http/handling.ts';

/** An unread body up to this size is skipped after a refusal, which is cheaper than a new connection. */
const SKIPPABLE_BODY_BYTES = 256 * 1024;

// `join` makes one flat string, which is quicker to copy than the pieces of a template.
const STATUS_LINES = Array.from({ length: 1000 }, (_, status) =>
  ['HTTP/1.1 ', status, ' ', nodeHttp.STATUS_CODES[status], '\r\n'].join(''),
);

export class Http1Exchange extends Exchange {
  /** The connection may carry another request after this one. */
  keepAlive: boolean;
  readonly #client: Http1Connection;
  readonly #headText: string;
  #endsAtClose = false;

  constructor(client: Http1Connection, head: Http1RequestHead, headText: string) {
    super(client.handler, client.info, head);
    this.keepAlive = head.keepAlive;
    this.#client = client;
    this.#headText = headText;
  }

  override get borrowsChunks(): boolean {
    return true;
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

  override noteSpellings(spellings: Spellings): void {
    noteSpellings(this.#headText, spellings);
  }

  override tunnel(headers: Headers, backend: Socket): void {
    if (!this.prepareHead(101, headers)) {
      backend.destroy();
      return;
    }
    const writer = this.#beginHead(101, headers);
    writer.field('connection', 'Upgrade');
    writer.field('upgrade', UPGRADE.get(this) ?? 'websocket');
    writer.endHead(false);
    this.#client.writer.flush();
    this.keepAlive = false;
    splice(
      this.#client.surrender(),
      backend,
      TUNING.get(this)?.tunnelIdleMs ?? this.handler.settings.timeouts.tunnelIdleMs,
      (received, sent) => {
        this.bytesReceived = received;
        this.bytesSent = sent;
        this.finish();
      },
    );
  }

  protected writeInterim(status: number, headers: Headers): void {
    this.#beginHead(status, headers).endHead(false);
    this.flush();
  }

  protected writeHead(status: number, headers: Headers, length: number, bodiless: boolean): void {
    const streamed = length === UNKNOWN_LENGTH && !bodiless;
    const chunked = streamed && this.version === '1.1';
    this.#endsAtClose = streamed && !chunked;
    if (this.#endsAtClose || this.#client.draining || this.#abandonsBody(status, length))
      this.keepAlive = false;

    const writer = this.#beginHead(status, headers);
    if (firstHeader(headers, 'date') === undefined) writer.field('date', httpDate());
    if (length !== UNKNOWN_LENGTH) writer.field('content-length', String(length));
    if (!this.keepAlive) writer.field('connection', 'close');
    else if (this.version === '1.0') writer.field('connection', 'keep-alive');
    writer.endHead(chunked);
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
    this.#client.exchangeFinished(this);
  }

  #beginHead(status: number, headers: Headers): HeadWriter {
    const spellings = SPELLINGS.get(this);
    const writer =
      spellings === undefined ? this.#client.writer : spelling(this.#client.writer, spellings.reply);
    const { statusText } = this;
    // A policy may have answered with another status than the backend's.
    const relays = statusText !== undefined && statusText.startsWith(String(status));
    writer.text(relays ? `HTTP/1.1 ${statusText}\r\n` : STATUS_LINES[status]!);
    writer.fields(headers);
    return writer;
  }

  /** Whether the rest of the request may never come, or is too much to wait for. */
  #abandonsBody(status: number, length: number): boolean {
    if (this.body === undefined || this.body.complete) return false;
    if (this.expectsContinue && this.bytesReceived === 0) return true;
    if (status < 300 || keepsUploading(this, status, length)) return false;
    if (status === 408 || status === 413 || this.bodyLength === UNKNOWN_LENGTH) return true;
    return this.bodyLength - this.bytesReceived > SKIPPABLE_BODY_BYTES;
  }
}
