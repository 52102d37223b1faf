import type { Endpoint } from './endpoint.ts';
import { Http1Pool } from './http1-pool.ts';
import { Http2Pool } from './http2-pool.ts';
import { Http2Upstream } from './http2-upstream.ts';
import type { UpstreamRequest } from './upstream-request.ts';

class Pools {
  readonly http1: Http1Pool;
  #http2: Http2Pool | undefined = undefined;

  constructor(endpoint: Endpoint) {
    this.http1 = new Http1Pool(endpoint);
  }

  get http2(): Http2Pool {
    return (this.#http2 ??= new Http2Pool(this.http1.endpoint));
  }

  retire(): void {
    this.http1.retire();
    this.#http2?.retire();
  }
}

/** `fresh` passes over idle HTTP/1 connections. */
export function newUpstreamRequest(endpoint: Endpoint, http2: boolean, fresh: boolean): UpstreamRequest {
  const pools = endpoint.pools instanceof Pools ? endpoint.pools : (endpoint.pools = new Pools(endpoint));
  return http2 ? new Http2Upstream(pools.http2) : pools.http1.acquire(fresh);
}
