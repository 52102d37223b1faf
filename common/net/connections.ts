import type { Socket } from 'node:net';

export interface ConnectionLimits {
  perAddress: number;
  /** Connections that have not been trusted. */
  strangers: number;
}

interface Peer {
  /** By port, which is all that a TLS socket shares with the one under it. */
  all: Map<number | undefined, Socket>;
  /** Oldest first. */
  strangers: Set<Socket>;
}

/** Shares a port that any pod can reach, the config stream's or an admin port, so that no address can fill it. */
export class Connections {
  readonly #limits: ConnectionLimits;
  readonly #peers = new Map<string | undefined, Peer>();
  #strangers = 0;

  constructor(limits: ConnectionLimits) {
    this.#limits = limits;
  }

  /** Closes it if there is no room. */
  add(socket: Socket): void {
    const { remoteAddress: address, remotePort: port } = socket;
    const peer = this.#peers.get(address) ?? { all: new Map(), strangers: new Set() };
    if (peer.all.size >= this.#limits.perAddress || peer.all.has(port) || !this.#makeRoomFor(peer))
      return void socket.destroy();
    this.#peers.set(address, peer);
    peer.all.set(port, socket);
    peer.strangers.add(socket);
    this.#strangers++;
    socket.once('close', () => {
      this.#dropStranger(peer, socket);
      peer.all.delete(port);
      if (peer.all.size === 0) this.#peers.delete(address);
    });
  }

  /** It has proved who it is, and keeps its place. */
  trust({ remoteAddress, remotePort }: Socket): void {
    const peer = this.#peers.get(remoteAddress);
    const socket = peer?.all.get(remotePort);
    if (socket !== undefined) this.#dropStranger(peer!, socket);
  }

  closeAll(): void {
    for (const { all } of this.#peers.values()) for (const socket of all.values()) socket.destroy();
  }

  /** A proxy or a probe has one connection, so it takes a place from whoever holds many, and from none like it. */
  #makeRoomFor(newcomer: Peer): boolean {
    if (this.#strangers < this.#limits.strangers) return true;
    let largest = newcomer;
    for (const peer of this.#peers.values()) if (peer.strangers.size > largest.strangers.size) largest = peer;
    if (largest.strangers.size <= newcomer.strangers.size + 1) return false;
    const [oldest] = largest.strangers;
    this.#dropStranger(largest, oldest!);
    oldest!.destroy();
    return true;
  }

  #dropStranger(peer: Peer, socket: Socket): void {
    if (peer.strangers.delete(socket)) this.#strangers--;
  }
}
