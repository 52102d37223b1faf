import { once } from 'node:events';
import { createServer, type Server, type Socket } from 'node:net';
import type { TLSSocket } from 'node:tls';
import { isDeepStrictEqual } from 'node:util';
import { canonicalAddress } from '../../common/net/address.ts';
import type { ClientConnection } from '../http/exchange.ts';
import type { GatewayParts } from './parts.ts';
import { Dispatcher } from './dispatcher.ts';
import type { ServedConnection } from '../http/server.ts';
import { serveHttp1 } from '../transport/http1/server.ts';
import { serveHttp2 } from '../transport/http2/server.ts';
import { readPreamble } from '../transport/preamble.ts';
import { parseOptionalProxyHeader, parseProxyHeader } from '../transport/proxy-protocol.ts';
import { relayConnection } from './tcp-relay.ts';
import { parseClientHello } from '../transport/tls/client-hello.ts';
import { type Listener, type Port, PortListeners } from './listener.ts';

const BACKLOG = 4096;
/** A request that is already on its way when the port closes gets this long to arrive. */
const IDLE_GRACE_MS = 250;

interface Client {
  readonly socket: Socket;
  address: string;
  http: ServedConnection | undefined;
  /** The listener, as it then was, whose handshake admitted the client. */
  admittedBy: Listener | undefined;
}

function ignore(): void {}

function validatesAlike(former: Listener, current: Listener | undefined): boolean {
  if (current === undefined) return false;
  return current === former || isDeepStrictEqual(current.tls?.clientValidation, former.tls?.clientValidation);
}

/** Accepts connections, and takes each through the PROXY header and TLS to whatever serves it. */
export class TcpPort implements Port {
  readonly #port: number;
  readonly #parts: GatewayParts;
  readonly #listeners = new PortListeners();
  readonly #dispatcher: Dispatcher;
  readonly #server: Server;
  readonly #clients = new Set<Client>();
  #draining = false;

  constructor(port: number, parts: GatewayParts) {
    this.#port = port;
    this.#parts = parts;
    this.#dispatcher = new Dispatcher(parts, this.#listeners);
    const options = { allowHalfOpen: true, noDelay: true, keepAlive: true, keepAliveInitialDelay: 60_000 };
    this.#server = createServer(options, (socket) => this.#accept(socket));
  }

  setListeners(listeners: readonly Listener[]): void {
    this.#listeners.replace(listeners);
    const byId = new Map(listeners.map((listener) => [listener.id, listener]));
    for (const { http, admittedBy } of this.#clients) {
      // A client that was validated under other rules must prove itself again.
      if (admittedBy !== undefined && !validatesAlike(admittedBy, byId.get(admittedBy.id)))
        http?.closeIfIdle();
    }
  }

  async bind(host: string | undefined): Promise<void> {
    const reusePort = this.#parts.peers !== undefined;
    await once(this.#server.listen({ host, port: this.#port, backlog: BACKLOG, reusePort }), 'listening');
    this.#server.on('error', (error) => {
      this.#parts.log.error(
        { port: this.#port, reason: String(error) },
        'a connection could not be accepted',
      );
    });
  }

  discourageReuse(): void {
    this.#draining = true;
    for (const { http } of this.#clients) http?.drain();
  }

  async close(drainMs: number): Promise<void> {
    const closed = new Promise((resolve) => this.#server.close(resolve));
    this.discourageReuse();
    const sweep = setInterval(() => this.#clients.forEach(({ http }) => http?.closeIfIdle()), IDLE_GRACE_MS);
    const deadline = setTimeout(() => this.#clients.forEach(({ socket }) => socket.destroy()), drainMs);
    await closed;
    clearInterval(sweep);
    clearTimeout(deadline);
  }

  #accept(socket: Socket): void {
    const { environment, recorder, overload, peers } = this.#parts;
    const { limits, timeouts, proxyProtocol, proxyProtocolOptional, trustedProxies } = environment.settings;
    socket.on('error', ignore);
    const peer = canonicalAddress(socket.remoteAddress ?? '');
    const client: Client = { socket, address: peer ?? '', http: undefined, admittedBy: undefined };
    if (peer === undefined || overload.critical) return this.#refuse(client);
    const fits =
      peers?.takeConnection(this.#port, limits.connections) ?? this.#clients.size < limits.connections;
    if (!fits) return this.#refuse(client);
    this.#clients.add(client);
    recorder.openConnections.value++;
    socket.on('close', () => {
      this.#clients.delete(client);
      peers?.releaseConnection(this.#port);
      recorder.openConnections.value--;
    });
    if (!proxyProtocol || (proxyProtocolOptional && !environment.isTrustedProxy(peer)))
      return this.#serve(client);
    if (trustedProxies.length > 0 && !environment.isTrustedProxy(peer)) return this.#refuse(client);
    const parse = proxyProtocolOptional ? parseOptionalProxyHeader : parseProxyHeader;
    readPreamble(socket, parse, timeouts.requestHeadMs, (header) => {
      if (header === undefined) return this.#refuse(client);
      client.address = header.source ?? peer;
      this.#serve(client);
    });
  }

  #refuse({ socket }: Client): void {
    this.#parts.recorder.refusedConnections.value++;
    socket.destroy();
  }

  #serve(client: Client): void {
    const { tcp, secure } = this.#listeners;
    if (tcp !== undefined) return this.#relay(client, client.socket, tcp, '');
    if (secure.isEmpty) return this.#serveHttp(client, client.socket, serveHttp1, undefined);
    const { requestHeadMs } = this.#parts.environment.settings.timeouts;
    readPreamble(client.socket, parseClientHello, requestHeadMs, (hello) => {
      const listener = hello && this.#listeners.secure.mostSpecific(hello.serverName);
      if (hello === undefined || listener === undefined) return this.#refuse(client);
      if (listener.protocol === 'TLS' && listener.tls === undefined) {
        return this.#relay(client, client.socket, listener, hello.serverName);
      }
      if (listener.terminator === undefined) return this.#refuse(client);
      listener.terminator.accept(client.socket, hello.serverName, requestHeadMs, (secured) => {
        // The client sets a handshake's pace, so it can outlast the authority that it began under.
        const current = this.#listeners.secure.mostSpecific(hello.serverName);
        if (secured === undefined || !validatesAlike(listener, current)) this.#refuse(client);
        else if (listener.protocol === 'TLS') this.#relay(client, secured, listener, hello.serverName);
        else this.#serveHttps(client, secured, listener);
      });
    });
  }

  #serveHttps(client: Client, socket: TLSSocket, listener: Listener): void {
    client.admittedBy = listener;
    this.#serveHttp(client, socket, socket.alpnProtocol === 'h2' ? serveHttp2 : serveHttp1, {
      listener: listener.id,
      clientCertificate: socket.authorized ? socket.getPeerX509Certificate() : undefined,
    });
  }

  #serveHttp(client: Client, socket: Socket, serve: typeof serveHttp2, tls: ClientConnection['tls']): void {
    const { address } = client;
    const trusted = this.#parts.environment.isTrustedProxy(address);
    client.http = serve(socket, { address, trusted, port: this.#port, tls }, this.#dispatcher);
    if (this.#draining) client.http.drain();
  }

  #relay(client: Client, socket: Socket, listener: Listener, host: string): void {
    if (this.#parts.overload.shedding) return this.#refuse(client);
    const { address } = client;
    const protocol = listener.protocol === 'TCP' ? 'TCP' : 'TLS';
    const terminated = listener.tls !== undefined;
    relayConnection(
      socket,
      { protocol, port: this.#port, client: address, listener: listener.id, host, terminated },
      this.#parts,
    );
  }
}
