import { createSocket, type RemoteInfo, type Socket } from 'node:dgram';
import { once } from 'node:events';
import { isIPv6 } from 'node:net';
import { performance } from 'node:perf_hooks';
import { canonicalAddress } from '../../common/net/address.ts';
import type { GatewayParts } from './parts.ts';
import type { StreamRoute } from '../routing/stream-routes.ts';
import { hasRoom, UdpSession } from './udp-session.ts';
import { datagramTarget } from '../upstream/dial.ts';
import type { Listener, Port } from './listener.ts';

/** Each session holds a file descriptor, and a datagram's source costs its sender nothing to vary. */
const MAX_SESSIONS = 4096;

async function bindSocket(address: string, port: number): Promise<Socket> {
  const socket = createSocket(isIPv6(address) ? 'udp6' : 'udp4');
  try {
    await once(socket.bind(port, address), 'listening');
    return socket;
  } catch (error) {
    socket.close();
    throw error;
  }
}

/** Relays datagrams, keeping each client address and port on one endpoint. */
export class UdpPort implements Port {
  readonly #port: number;
  readonly #parts: GatewayParts;
  /** Least recently used first. */
  readonly #sessions = new Map<string, { route: string; session: UdpSession }>();
  #listener = '';
  #socket: Socket | undefined;

  constructor(port: number, parts: GatewayParts) {
    this.#port = port;
    this.#parts = parts;
  }

  setListeners([listener]: readonly Listener[]): void {
    this.#listener = listener?.id ?? '';
  }

  async bind(address: string | undefined): Promise<void> {
    const socket = await (address === undefined
      ? bindSocket('::', this.#port).catch(() => bindSocket('0.0.0.0', this.#port))
      : bindSocket(address, this.#port));
    socket.on('message', (datagram, client) => this.#receive(datagram, client));
    socket.on('error', (error) =>
      this.#parts.log.debug({ port: this.#port, reason: String(error) }, 'a datagram failed'),
    );
    this.#socket = socket;
  }

  discourageReuse(): void {
    // UDP has no way to say so.
  }

  async close(): Promise<void> {
    for (const { session } of this.#sessions.values()) session.end();
    this.#socket?.close();
    this.#socket = undefined;
  }

  #receive(datagram: Buffer, client: RemoteInfo): void {
    // No reply can be addressed to port zero.
    if (client.port === 0) return;
    const key = `${client.address} ${client.port}`;
    const route = this.#parts.streamRoutes.find(this.#listener, '');
    const known = this.#sessions.get(key);
    if (known !== undefined && (known.route !== route?.id || known.session.endpoint.retired))
      known.session.end();
    const session = this.#sessions.get(key)?.session ?? (route && this.#open(key, client, route));
    if (route === undefined || session === undefined) return;
    this.#sessions.delete(key);
    this.#sessions.set(key, { route: route.id, session });
    session.send(datagram);
  }

  #open(key: string, client: RemoteInfo, route: StreamRoute): UdpSession | undefined {
    const { backends, environment, recorder } = this.#parts;
    if (this.#parts.overload.shedding) {
      recorder.refusedConnections.value++;
      return undefined;
    }
    const { limits, timeouts } = environment.settings;
    const id = route.backends.next();
    const chosen = id === undefined ? undefined : backends.get(id);
    const target = chosen && datagramTarget(chosen, canonicalAddress(client.address)!);
    if (target === undefined) return undefined;
    const { backend, endpoint } = target;
    // Resolvers use a new port for each query, so refusing newcomers would favour dead sessions.
    if (this.#sessions.size >= Math.min(limits.connections, MAX_SESSIONS)) {
      this.#sessions.values().next().value?.session.end('session_evicted');
    }
    const startedAt = performance.now();
    const reply = (datagram: Buffer): void => {
      if (this.#socket && hasRoom(this.#socket)) this.#socket.send(datagram, client.port, client.address);
    };
    const session: UdpSession = new UdpSession(endpoint, timeouts.udpIdleMs, reply, (failure) => {
      this.#sessions.delete(key);
      recorder.openConnections.value--;
      const { bytesReceived, bytesSent } = session;
      const path = {
        client: canonicalAddress(client.address)!,
        route: route.id,
        backend,
        endpoint: endpoint.label,
      };
      recorder.stream(
        { protocol: 'UDP', port: this.#port, ...path, bytesReceived, bytesSent, failure },
        startedAt,
      );
    });
    recorder.openConnections.value++;
    return session;
  }
}
