import { once } from 'node:events';
import { createServer, type IncomingMessage, type Server, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';

export type Answer = (request: IncomingMessage, response: ServerResponse) => void;

export function json(response: ServerResponse, body: string | Buffer, headers: object = {}): void {
  response.writeHead(200, { 'content-type': 'application/json', ...headers }).end(body);
}

/** A server that takes far more than the proxy should let through, and answers as each attempt tells it to. */
export class Backend {
  /** Requests that have arrived to their end since `reset`. */
  whole = 0;
  /** Called once a request is whole. */
  answer: Answer | undefined = undefined;
  /** Where `answer` is not set. It outlasts `reset`. */
  usualAnswer: Answer = (_, response) => json(response, '{}');
  /** Bodies are left unread. */
  deaf = false;
  readonly server: Server;

  constructor() {
    const options = { maxHeaderSize: 2 ** 26, keepAliveTimeout: 0, requestTimeout: 0, headersTimeout: 0 };
    this.server = createServer(options, (request, response) => {
      if (this.deaf) return;
      request.resume().on('end', () => {
        this.whole++;
        (this.answer ?? this.usualAnswer)(request, response);
      });
    });
    this.server.maxHeadersCount = 0;
  }

  async listen(): Promise<number> {
    await once(this.server.listen({ host: '127.0.0.1', port: 0, backlog: 8192 }), 'listening');
    return (this.server.address() as AddressInfo).port;
  }

  reset(): void {
    this.whole = 0;
    this.answer = undefined;
    this.deaf = false;
  }

  close(): void {
    this.server.close().closeAllConnections();
  }
}
