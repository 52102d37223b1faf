import type { Endpoint } from './endpoint.ts';
import { Http1Pool } from './http1-pool.ts';
import { Http2Pool } from './http2-pool.ts';
import { Http2Upstream } from './http2-upstream.ts';
import type { UpstreamRequest } from './upstream-request.ts';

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
