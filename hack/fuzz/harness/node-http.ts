// How node:http reads bytes, for comparison with how we do.
import { createServer, type IncomingMessage, request } from 'node:http';
import { MemorySocket } from './memory-socket.ts';

const MAX_HEAD_BYTES = 1024 * 1024;

/** Names are in lower case, and the body has one byte per character. */
export interface Message {
  /** A request's method and target, or a reply's status. */
  start: string;
  headers: string[];
  body: string;
  trailers: string[];
}

export interface Reading {
  /** Only those that were read to their end. */
  messages: Message[];
  /** The parser's code for what stopped it. */
  error?: string;
}

function lowerNames(fields: string[]): string[] {
  return fields.map((text, i) => (i % 2 === 0 ? text.toLowerCase() : text));
}

function collect(start: string, message: IncomingMessage, done: (message: Message) => void): void {
  let body = '';
  message.on('error', () => {});
  message.on('data', (chunk: Buffer) => (body += chunk.toString('latin1')));
  message.on('end', () =>
    done({ start, headers: lowerNames(message.rawHeaders), body, trailers: lowerNames(message.rawTrailers) }),
  );
}

/** A node:http server's end of one connection. It reads requests and answers none. */
export class NodeServer implements Reading {
  readonly socket = new MemorySocket();
  readonly messages: Message[] = [];
  error: string | undefined = undefined;

  constructor(onMessage?: (message: Message) => void) {
    const read = (message: IncomingMessage): void =>
      collect(`${message.method} ${message.url}`, message, (whole) => {
        this.messages.push(whole);
        onMessage?.(whole);
      });
    const server = createServer({ maxHeaderSize: MAX_HEAD_BYTES, requireHostHeader: false }, read);
    server.maxHeadersCount = 0;
    server.on('checkContinue', read).on('checkExpectation', read);
    server.on('clientError', (error: NodeJS.ErrnoException) => (this.error ??= error.code));
    server.emit('connection', this.socket);
  }
}

/** A node:http client that has sent one request, and reads the reply. */
export class NodeClient implements Reading {
  readonly socket = new MemorySocket();
  readonly messages: Message[] = [];
  error: string | undefined = undefined;

  constructor(method: string) {
    const sent = request({ method, maxHeaderSize: MAX_HEAD_BYTES, createConnection: () => this.socket });
    sent.maxHeadersCount = 0;
    sent.on('error', (error: NodeJS.ErrnoException) => (this.error ??= error.code));
    sent.on('response', (reply) =>
      collect(String(reply.statusCode), reply, (whole) => this.messages.push(whole)),
    );
    sent.end();
  }
}
