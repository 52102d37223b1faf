import type { EgressProxy } from './egress.ts';

/** For the gateway's own calls. */
export interface ExtraTrust {
  /** PEM. Trusted beside the system's authorities, where a call names none of its own. */
  extraCaCertificates?: string;
}

export interface RedisSettings extends ExtraTrust {
  /**
   * `redis://` or `rediss://`, with credentials and a database as usual. `redis+sentinel://` and
   * `redis+cluster://` (and their `rediss+` forms) take several hosts, separated by commas.
   */
  url: string;
  /** Overrides the password in the URL. */
  password?: string;
  /** PEM. Absent: the system's authorities. */
  caCertificates?: string;
  /** How long a request waits for Redis before `onStoreFailure` takes over. */
  timeoutMs?: number;
}

export interface TracingSettings extends ExtraTrust {
  /** The Gateway's. */
  egressProxy?: EgressProxy;
  /** The OTLP/HTTP traces URL. */
  endpoint: string;
  /** The share of new traces that are sampled, from 0 to 1. */
  sampleRatio: number;
  serviceName: string;
  headers?: Record<string, string>;
}

export interface Limits {
  /** The request line and headers, and likewise a reply's. */
  headBytes: number;
  /** Zero: any size, as bodies stream. */
  requestBodyBytes: number;
  /** Client connections and UDP sessions, each, on one port. */
  connections: number;
  http2Streams: number;
  /** The stored replies of all the Gateway's CachePolicies. */
  cacheBytes: number;
}

export interface Timeouts {
  /** For a TLS handshake, and from a request's first byte to the end of its head. */
  requestHeadMs: number;
  /** A client connection with no request in flight. */
  clientIdleMs: number;
  /** A request or a reply that moves no bytes, the wait for the backend's head included. */
  streamIdleMs: number;
  /** A WebSocket, or a TCP or TLS route's connection, that moves no bytes. */
  tunnelIdleMs: number;
  udpIdleMs: number;
  connectMs: number;
  backendIdleMs: number;
}

export interface KeyPair {
  /** PEM, leaf first. */
  certificate: string;
  key: string;
  /** Tells its Secret from any other, even an earlier one of that name. */
  source?: string;
}

/** The fields of log records and spans that can identify a person. */
export const REDACTABLE_FIELDS = ['client', 'host', 'path', 'userAgent', 'subject', 'operation'] as const;

export type RedactableField = (typeof REDACTABLE_FIELDS)[number];

export interface TlsSettings {
  /** Absent: TLS 1.2. */
  minVersion?: 'TLSv1.3';
  /** By OpenSSL's names. */
  ciphers?: string[];
}

export interface Settings extends ExtraTrust {
  /** CIDR ranges whose `X-Forwarded-*` headers are believed. */
  trustedProxies: string[];
  /** Every TCP connection starts with a PROXY protocol header, version 1 or 2. */
  proxyProtocol: boolean;
  /** The header may be absent, and is read only from a trusted proxy. */
  proxyProtocolOptional?: true;
  /** Where a trusted proxy gives the client's address. `header` is in lower case. */
  clientAddress?: { hops?: number; header?: string };
  tls?: TlsSettings;
  egressProxy?: EgressProxy;
  /** The proxy is in a mesh: backends are reached at their cluster IPs, and no client may steer the sidecar. */
  backendRouting?: 'Service';
  backendHost?: 'Client';
  limits: Limits;
  timeouts: Timeouts;
  accessLog: boolean;
  logLevel: 'debug' | 'info' | 'warn' | 'error';
  redact?: RedactableField[];
  redis?: RedisSettings;
  tracing?: TracingSettings;
  /** What the gateway presents to backends that ask for a client certificate. */
  backendClientCertificate?: KeyPair;
}

export const MAX_WORKERS = 64;
/** The least memory limit for each thread that serves, as each holds the whole config and its own heap. */
export const BYTES_PER_WORKER = 128 * 2 ** 20;

export const DEFAULT_SETTINGS: Settings = {
  trustedProxies: [],
  proxyProtocol: false,
  limits: {
    headBytes: 64 * 1024,
    requestBodyBytes: 0,
    connections: 16_384,
    http2Streams: 128,
    cacheBytes: 32 * 1024 * 1024,
  },
  timeouts: {
    requestHeadMs: 10_000,
    // Longer than the idle timeouts of common cloud load balancers, so that they close first.
    clientIdleMs: 620_000,
    streamIdleMs: 300_000,
    tunnelIdleMs: 3_600_000,
    udpIdleMs: 60_000,
    connectMs: 5_000,
    backendIdleMs: 30_000,
  },
  accessLog: true,
  logLevel: 'info',
};
