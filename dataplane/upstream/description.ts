export const BREAKER_STATES = ['closed', 'open', 'half_open'] as const;
export type BreakerState = (typeof BREAKER_STATES)[number];

/** `unchecked`: no health check covers it, or the first has not ended. */
export type Health = 'unchecked' | 'healthy' | 'unhealthy';

export interface EndpointDescription {
  /** `address:port`. */
  address: string;
  zone?: string;
  health: Health;
  ejected: boolean;
  terminating: boolean;
  /** Requests or connections in flight. */
  active: number;
}

/** A backend at one moment, as plain JSON with no secret in it. */
export interface BackendDescription {
  id: string;
  /** `Kind/namespace/name`. */
  policy?: string;
  broken?: string;
  breaker?: BreakerState;
  /** Requests that wait for room in the pool. */
  queued?: number;
  endpoints: EndpointDescription[];
}
