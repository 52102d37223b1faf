import type { X509Certificate } from 'node:crypto';
import type { Headers } from './headers.ts';

/** What is known of a client's connection before its first request. */
export interface ClientConnection {
  /** The peer, or the source that a PROXY protocol header gave. Never IPv4-mapped. */
  readonly address: string;
  /** The peer is a trusted proxy, whose forwarded headers count. */
  readonly trusted: boolean;
  /** The listener's port. */
  readonly port: number;
  readonly tls:
    | {
        /** The id of the listener that SNI selected. */
        readonly listener: string;
        /** Only a certificate that passed the listener's validation. */
        readonly clientCertificate: X509Certificate | undefined;
      }
    | undefined;
}

export interface Identity {
  subject: string;
  scopes: readonly string[];
  claims: Readonly<Record<string, unknown>>;
  tier: string;
  method: string;
}

/** The rule that matched. Built once, when config arrives. */
export interface MatchedRule {
  /** `Kind/namespace/name`. */
  readonly route: string;
  /** Its name, or else its index. */
  readonly rule: string;
  readonly grpc: boolean;
}

/** An answer that the gateway gives itself, as RFC 9457 JSON or as a gRPC status. */
export interface Problem {
  status: number;
  /** Stable, in snake_case. */
  code: string;
  detail: string;
  errors?: { field: string; message: string }[];
}

export type ResponseStep = (headers: Headers, exchange: Exchange) => void;

/** One request and its reply, whichever HTTP version carries them. */
export abstract class Exchange {
  abstract readonly version: '1.0' | '1.1' | '2';
  readonly connection: ClientConnection;
  readonly method: string;
  /** The path and query exactly as sent, which signatures cover. */
  readonly target: string;
  /** The `Host` or `:authority` that goes upstream. */
  authority: string;
  /** Without `Host`, framing and hop-by-hop fields, or any that `Connection` named. */
  readonly headers: Headers;

  // Set before matching.
  /** In lower case, with no port. */
  host = '';
  /** Normalised. It is what is matched, authorized and forwarded. */
  path = '';
  /** With its leading `?`, or empty. */
  search = '';
  /** As the client sees it, so a trusted proxy can change it. */
  scheme: 'http' | 'https' = 'http';
  clientAddress = '';
  requestId = '';

  rule: MatchedRule | undefined = undefined;
  identity: Identity | undefined = undefined;

  // For the log record.
  /** From `performance.now()`. */
  startedAt = 0;
  /** Zero until a final head is sent. */
  status = 0;
  bytesReceived = 0;
  bytesSent = 0;
  /** The code of the problem that the gateway answered, or of what cut the exchange short. */
  failure: string | undefined = undefined;
  backend: string | undefined = undefined;
  /** `address:port` of the last attempt. */
  endpoint: string | undefined = undefined;
  attempts = 0;
  /** The reply is complete or the client has gone. Answering is then ignored. */
  finished = false;

  constructor(
    connection: ClientConnection,
    method: string,
    target: string,
    authority: string,
    headers: Headers,
  ) {
    this.connection = connection;
    this.method = method;
    this.target = target;
    this.authority = authority;
    this.headers = headers;
  }

  abstract readonly hasBody: boolean;

  /** Answers from the gateway. The transport adds the framing and `X-Request-ID`. */
  abstract respond(status: number, headers: Headers, body?: string | Buffer): void;

  abstract refuse(problem: Problem, headers?: Headers): void;

  /**
   * Reads the whole body, which is then forwarded from memory. Gives `undefined` once the exchange
   * is over: after answering 413 to a larger body, or when the client has gone.
   */
  abstract bufferBody(maxBytes: number): Promise<Buffer | undefined>;

  /** Edits the final head, be it the backend's or the gateway's own. Steps run in the order added. */
  abstract onResponse(step: ResponseStep): void;

  /** Runs once, however the exchange ends, and at once if it already has. */
  abstract onFinish(callback: (exchange: Exchange) => void): void;
}
