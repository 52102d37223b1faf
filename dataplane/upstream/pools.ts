import type { Endpoint } from './endpoint.ts';
import { Http2Pool } from './http2-pool.ts';
import { Http2Upstream } from './http2-upstream.ts';
import type { UpstreamRequest } from './upstream-request.ts';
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

const MAX_IDLE_CONNECTIONS = 1024;

/** Connections to one endpoint: those that all clients share, or one client's own. */
export class Pools {
  readonly http1: Http1Pool;
  #http2: Http2Pool | undefined = undefined;

  static shared(endpoint: Endpoint): Pools {
    if (endpoint.pools instanceof Pools) return endpoint.pools;
    return (endpoint.pools = new Pools(endpoint, MAX_IDLE_CONNECTIONS));
  }

  static forOneRequest(endpoint: Endpoint): Pools {
    return new Pools(endpoint, 0);
  }

  constructor(endpoint: Endpoint, maxIdle: number) {
    this.http1 = new Http1Pool(endpoint, maxIdle);
  }

  /** `fresh` passes over idle HTTP/1 connections. */
  newRequest(http2: boolean, fresh: boolean, websocket: boolean): UpstreamRequest {
    if (!http2) return this.http1.acquire(fresh, websocket);
    return new Http2Upstream((this.#http2 ??= new Http2Pool(this.http1.endpoint, this.http1.keepsAny)));
  }

  retire(): void {
    this.http1.retire();
    this.#http2?.retire();
  }
}
