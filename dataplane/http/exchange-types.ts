import type { X509Certificate } from 'node:crypto';
import type { Exchange } from './exchange.ts';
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
  /** Set for good once a backend has begun to authenticate a connection for this client. */
  bindings?: { close(): void };
}

export interface Identity {
  subject: string;
  scopes: readonly string[];
  claims: Readonly<Record<string, unknown>>;
  tier: string;
  method: string;
  /** `namespace/name`, when the caller is a Consumer. */
  consumer?: string;
  /** The Consumer's attributes, and the name of the API key that it used. */
  attributes?: Readonly<Record<string, string>> | undefined;
  key?: string | undefined;
  /** Let in with no credential. An empty subject alone may be somebody who cannot be named. */
  anonymous?: boolean;
}

/** The rule that matched. Built once, when config arrives. */
export interface MatchedRule {
  /** `Kind/namespace/name`. */
  readonly route: string;
  /** Its name, or else its index. */
  readonly rule: string;
  readonly grpc: boolean;
  /** It has a filter on response headers. */
  readonly filtersReplies?: boolean;
  /** How the rule spells the match that takes this path. */
  templateFor?(path: string): string | undefined;
  /** The route's, where an expression reads them. */
  readonly labels?: Readonly<Record<string, string>> | undefined;
  /** How specific each policy is, where an expression may have to choose among Consumers. */
  readonly levels?: Readonly<Record<string, number>> | undefined;
}

export type ResponseStep = (headers: Headers, exchange: Exchange) => void;

/** A request's framing and hop-by-hop fields as they were sent, for rules to read. */
export type HopFields = Readonly<
  Record<'contentLength' | 'connection' | 'keepAlive' | 'te' | 'upgrade', string | undefined>
>;

/** A request's head as a transport has read it. The fields are described on `Exchange`. */
export interface RequestHead {
  version: '1.0' | '1.1' | '2';
  method: string;
  target: string;
  authority: string;
  headers: Headers;
  hopFields?: HopFields | undefined;
  bodyLength: number;
  acceptsTrailers: boolean;
  expectsContinue: boolean;
  websocket: boolean;
}

/** Whatever is streaming a reply into an exchange. */
export interface Responder {
  /** The body that it keeps for another try, and what waits on its stream to an HTTP/2 backend. */
  readonly keptBytes?: number;
  /** The client has caught up since `flush` gave false. */
  resumeReply(): void;
  exchangeFinished(): void;
}
