import { setTimeout as delay } from 'node:timers/promises';
import { isDeepStrictEqual } from 'node:util';
import type { TlsSettings } from '../../common/config/settings.ts';
import type { ListenerResource } from '../../common/config/resources.ts';
import type { UnboundPort } from '../../common/config/stream.ts';
import type { Changes } from '../http/changes.ts';
import type { GatewayParts } from './parts.ts';
import { buildListener, type Listener, type Port } from './listener.ts';
import { TcpPort } from './tcp-port.ts';
import { UdpPort } from './udp-port.ts';

/** What has left the config and still has requests in flight, which a shutdown must wait for too. */
export class Drains {
  readonly #running = new Set<Promise<void>>();

  add(drain: Promise<void>): void {
    this.#running.add(drain);
    void drain.then(() => this.#running.delete(drain));
  }

  async ended(withinMs: number): Promise<void> {
    await Promise.race([Promise.all(this.#running), delay(withinMs, undefined, { ref: false })]);
  }
}

/** How long connections may go on after their port has lost its last listener. */
export const REMOVED_PORT_DRAIN_MS = 30_000;

const BIND_ADVICE: Record<string, string> = {
  EADDRINUSE: 'it is in use; free it or choose another port',
  EACCES: 'permission was denied; choose a port above 1023',
  EADDRNOTAVAIL: 'this machine does not have that address',
};

function portKey({ protocol, port }: Listener): string {
  return `${protocol === 'UDP' ? 'UDP' : 'TCP'} port ${port}`;
}

/** Opens and closes a Gateway's ports as its listeners come and go. */
export class Ports {
  readonly #address: string | undefined;
  readonly #parts: GatewayParts;
  readonly #listeners = new Map<string, Listener>();
  readonly #open = new Map<string, Port>();
  /** The open ports that the other workers listen on too, by key. */
  readonly #claims = new Map<string, number>();
  readonly #removed = new Drains();
  #unbound: UnboundPort[] = [];
  /** What the listeners were built with. */
  #tls: TlsSettings | undefined = undefined;

  constructor(address: string | undefined, parts: GatewayParts) {
    this.#address = address;
    this.#parts = parts;
  }

  get listeners(): Iterable<Listener> {
    return this.#listeners.values();
  }

  /** Open ports take their new listeners before this first waits. */
  async update({ upserts, removedIds }: Changes<ListenerResource>): Promise<UnboundPort[]> {
    const { tls } = this.#parts.environment.settings;
    const tlsChanged = !isDeepStrictEqual(tls, this.#tls);
    if (!tlsChanged && upserts.length + removedIds.length + this.#unbound.length === 0) return [];
    this.#tls = tls;
    for (const id of removedIds) this.#listeners.delete(id);
    for (const resource of tlsChanged ? [...this.#listeners.values(), ...upserts] : upserts)
      this.#listeners.set(resource.id, buildListener(resource, this.#parts));
    const wanted = Map.groupBy(this.#listeners.values(), portKey);
    for (const [key, port] of this.#open) {
      port.setListeners(wanted.get(key) ?? []);
      if (wanted.has(key)) continue;
      this.#open.delete(key);
      this.#removed.add(this.#close(key, port, REMOVED_PORT_DRAIN_MS));
    }
    const missing = [...wanted].filter(([key]) => !this.#open.has(key));
    const failures = await Promise.all(missing.map(([key, listeners]) => this.#bind(key, listeners)));
    this.#unbound = failures.filter((failure) => failure !== undefined);
    return this.#unbound;
  }

  discourageReuse(): void {
    for (const port of this.#open.values()) port.discourageReuse();
  }

  async close(drainMs: number): Promise<void> {
    const closing = [...this.#open].map(([key, port]) => this.#close(key, port, drainMs));
    await Promise.all([...closing, this.#removed.ended(drainMs)]);
  }

  #close(key: string, port: Port, drainMs: number): Promise<void> {
    const closed = port.close(drainMs);
    this.#releaseClaim(key);
    return closed;
  }

  #releaseClaim(key: string): void {
    const number = this.#claims.get(key);
    this.#claims.delete(key);
    if (number !== undefined) this.#parts.peers?.releasePort(number);
  }

  async #bind(key: string, listeners: Listener[]): Promise<UnboundPort | undefined> {
    const { protocol, port: number } = listeners[0]!;
    const { peers } = this.#parts;
    if (protocol === 'UDP' && peers?.servesUdp(number) === false) return undefined;
    const port: Port = new (protocol === 'UDP' ? UdpPort : TcpPort)(number, this.#parts);
    port.setListeners(listeners);
    try {
      if (protocol !== 'UDP' && peers !== undefined) {
        await peers.claimPort(number);
        this.#claims.set(key, number);
      }
      await port.bind(this.#address);
      this.#open.set(key, port);
      return undefined;
    } catch (error) {
      this.#releaseClaim(key);
      const reason = BIND_ADVICE[(error as NodeJS.ErrnoException).code ?? ''] ?? String(error);
      return { port: number, message: `cannot listen on ${key} of ${this.#address ?? 'the pod'}: ${reason}` };
    }
  }
}
