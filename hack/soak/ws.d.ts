// The part of `ws` that the soak uses. The package has no types of its own.
declare module 'ws' {
  import { EventEmitter } from 'node:events';
  import type { IncomingMessage, Server } from 'node:http';
  import type { RequestOptions } from 'node:https';
  import type { Duplex } from 'node:stream';

  export class WebSocket extends EventEmitter {
    constructor(url: string, options: RequestOptions);
    send(message: Buffer): void;
    terminate(): void;
  }

  export class WebSocketServer extends EventEmitter<{ connection: [WebSocket, IncomingMessage] }> {
    constructor(options: { server: Server });
  }

  export function createWebSocketStream(socket: WebSocket): Duplex;
}
