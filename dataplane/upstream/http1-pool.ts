import type { Endpoint } from './endpoint.ts';
import { Http1Upstream } from './http1-upstream.ts';

/** One endpoint's idle HTTP/1 connections. The newest goes first, so a surplus ages out. */
export class Http1Pool {
  readonly endpoint: Endpoint;
  #idle: Http1Upstream[] = [];
  #maxIdle: number;

  constructor(endpoint: Endpoint, maxIdle: number) {
    this.endpoint = endpoint;
    this.#maxIdle = maxIdle;
  }

  get keepsAny(): boolean {
    return this.#maxIdle > 0;
  }

  acquire(fresh: boolean, websocket: boolean): Http1Upstream {
    const unfit = fresh || (websocket && !this.#idle.at(-1)?.canTunnel);
    return (unfit ? undefined : this.#idle.pop()) ?? new Http1Upstream(this);
  }

  /** False if the connection is not wanted. */
  offer(connection: Http1Upstream): boolean {
    if (this.endpoint.retired || this.#idle.length >= this.#maxIdle) return false;
    // A first `push` would reserve room for 17, in each of thousands of pools that only ever hold one.
    if (this.#idle.length === 0) this.#idle = [connection];
    else this.#idle.push(connection);
    return true;
  }

  forget(connection: Http1Upstream): void {
    const index = this.#idle.indexOf(connection);
    if (index >= 0) this.#idle.splice(index, 1);
  }

  retire(): void {
    this.#maxIdle = 0;
    for (const connection of this.#idle.splice(0)) connection.cancel();
  }
}
