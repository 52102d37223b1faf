import type { AuthPolicyConfig, ConsumerConfig } from './auth.ts';
import type { BackendPolicyConfig } from './backend-policy.ts';
import type { CachePolicyConfig } from './cache.ts';
import type { HttpPolicyConfig } from './http-policy.ts';
import type { RateLimitPolicyConfig } from './rate-limit.ts';
import type { ExternalAuthFilter, HttpRouteResource, StreamRouteResource } from './routes.ts';
import type { KeyPair, Settings } from './settings.ts';
import type { TransformPolicyConfig } from './transform.ts';
import type { ValidationPolicyConfig } from './validation.ts';

/** Each Gateway has exactly one. */
export interface SettingsResource extends Settings {
  type: 'settings';
  id: 'settings';
  /**
   * The Gateway is not accepted, and this controller has never seen its parameters valid. All but
   * `backendClientCertificate` is filler: a proxy keeps the settings that it has, or refuses the config.
   */
  unknown?: true;
  /** As for a listener, of `backendClientCertificate`. */
  brokenSources?: string[];
}

export interface ClientValidation {
  /** PEM. */
  caCertificates: string;
  /** A client with no valid certificate may still connect. */
  optional: boolean;
}

export interface ListenerResource {
  type: 'listener';
  id: string;
  port: number;
  protocol: 'HTTP' | 'HTTPS' | 'TLS' | 'TCP' | 'UDP';
  hostname?: string;
  /**
   * Present where TLS ends at the gateway; a TLS listener without it passes connections through.
   * With no certificate a listener still claims its hostname, and refuses the handshake.
   */
  tls?: { certificates: KeyPair[]; clientValidation?: ClientValidation };
  /** Secrets that exist but hold no usable pair. A proxy keeps the pairs that it has with such a `source`. */
  brokenSources?: string[];
  /** They run in this order, before a route is matched. */
  filters?: ExternalAuthFilter[];
  /** The policies for its requests that no rule takes, least specific first. */
  policies?: string[];
  /** The same, for requests on its port whose host no listener takes. */
  gatewayPolicies?: string[];
}

export interface BackendTls {
  /** Sent as SNI, and verified unless `subjectAltNames` is given. */
  hostname: string;
  /** PEM. Absent: the system's authorities. */
  caCertificates?: string;
  /** Any certificate is accepted. */
  unverified?: true;
  subjectAltNames?: { type: 'Hostname' | 'URI'; value: string }[];
}

/** One port of one Service. */
export interface BackendResource {
  type: 'backend';
  id: string;
  /** From `appProtocol`. A GRPCRoute uses HTTP/2 whatever this says. */
  protocol: 'http1' | 'http2';
  tls?: BackendTls;
  /** An ExternalName Service, which has no endpoints resources. */
  external?: { hostname: string; port: number };
  /** The cluster IP, which is then its one endpoint. */
  viaService?: {
    address: string;
    port: number;
    /** In place of the client's Host. */
    host?: string;
    /** Then `host` is only for calls to an authorizer. */
    keepsClientHost?: true;
    /** Not set where the Gateway's settings drop them as each request arrives. */
    dropsMeshHeaders?: true;
  };
  policy?: BackendPolicyConfig;
  /** Why nothing may be sent to it, such as a BackendTLSPolicy that does not resolve. */
  broken?: string;
  /** The id of the policy behind `broken`. */
  brokenBy?: string;
}

export interface EndpointConfig {
  address: string;
  port: number;
  /** Shutting down but still serving: used only when no other endpoint is left. */
  terminating?: boolean;
  zone?: string;
}

/** What one EndpointSlice gives one backend, so that a change sends only its own slice. */
export interface EndpointsResource {
  type: 'endpoints';
  id: string;
  backend: string;
  endpoints: EndpointConfig[];
}

/** A policy's id is `Kind/namespace/name`. */
export type PolicyResource = { type: 'policy'; id: string } & (
  | { kind: 'AuthPolicy'; config: AuthPolicyConfig }
  | { kind: 'RateLimitPolicy'; config: RateLimitPolicyConfig }
  | { kind: 'CachePolicy'; config: CachePolicyConfig }
  | { kind: 'ValidationPolicy'; config: ValidationPolicyConfig }
  | { kind: 'TransformPolicy'; config: TransformPolicyConfig }
  | { kind: 'HTTPPolicy'; config: HttpPolicyConfig }
  /** A policy that did not compile: its targets answer 500. */
  | { kind: 'Broken' }
);

/** What a rule names in place of a Service. Its id is `Kind/namespace/name`. */
export interface DestinationResource {
  type: 'destination';
  id: string;
  kind: string;
  config: unknown;
  /** The ids of the backends that it calls. */
  backends: string[];
}

/** Its id is `namespace/name`. */
export interface ConsumerResource {
  type: 'consumer';
  id: string;
  /** The authentication methods whose selectors match it. */
  selectedBy: { policy: string; method: string }[];
  config: ConsumerConfig;
}

/** One Gateway's config is a set of these. They are plain JSON and never change once made. */
export type Resource = (
  | SettingsResource
  | ListenerResource
  | HttpRouteResource
  | StreamRouteResource
  | BackendResource
  | EndpointsResource
  | PolicyResource
  | DestinationResource
  | ConsumerResource
) & {
  /** Capabilities without which a proxy gets it closed. */
  requires?: string[];
};

export function resourceKey(resource: Pick<Resource, 'type' | 'id'>): string {
  // A template would give a tree of its parts, and keys are kept for as long as their resources.
  return [resource.type, resource.id].join(':');
}

/** Applied as a whole or not at all. */
export interface ConfigDelta {
  upserts: Resource[];
  /** Resource keys. */
  removals: string[];
}
