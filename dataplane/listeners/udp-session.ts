import { createSocket, type Socket } from 'node:dgram';
import { isIPv6 } from 'node:net';
import type { Endpoint } from '../upstream/endpoint.ts';

/** UDP has no backpressure, so a datagram that would queue beyond this is dropped. */
const MAX_QUEUED_BYTES = 256 * 1024;

export function hasRoom(socket: Socket): boolean {
  return socket.getSendQueueSize() < MAX_QUEUED_BYTES;
}

/** One client's datagrams to and from one endpoint, on a socket of its own so that replies find it. */
export class UdpSession {
  readonly endpoint: Endpoint;
  bytesReceived = 0;
  bytesSent = 0;
  readonly #socket: Socket;
  readonly #idle: NodeJS.Timeout;
  readonly #onEnd: (failure: string | undefined) => void;
  /** Until the socket has connected. */
  #early: Buffer[] | undefined = [];
  #ended = false;

  constructor(
    endpoint: Endpoint,
    idleMs: number,
    reply: (datagram: Buffer) => void,
    onEnd: (failure: string | undefined) => void,
  ) {
    this.endpoint = endpoint;
    this.#onEnd = onEnd;
    this.#idle = setTimeout(() => this.end(), idleMs).unref();
    endpoint.active++;
    this.#socket = createSocket(isIPv6(endpoint.address) ? 'udp6' : 'udp4', (datagram) => {
      this.#idle.refresh();
      this.bytesSent += datagram.length;
      reply(datagram);
    });
    this.#socket.on('error', () => this.end('backend_unreachable'));
    this.#socket.on('connect', () => {
      for (const datagram of this.#early ?? []) this.#socket.send(datagram);
      this.#early = undefined;
    });
    this.#socket.connect(endpoint.port, endpoint.address);
  }

  send(datagram: Buffer): void {
    this.#idle.refresh();
    this.bytesReceived += datagram.length;
    if (this.#early === undefined) {
      if (hasRoom(this.#socket)) this.#socket.send(datagram);
    } else if (this.bytesReceived <= MAX_QUEUED_BYTES) {
      this.#early.push(datagram);
    }
  }

  end(failure?: string): void {
    if (this.#ended) return;
    this.#ended = true;
    clearTimeout(this.#idle);
    this.endpoint.active--;
    this.#socket.close();
    this.#onEnd(failure);
  }
}
