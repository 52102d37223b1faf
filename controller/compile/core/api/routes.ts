/** One shape serves the five route kinds, each of which uses a part of it. */
import type { ExternalAuthSpec, ObjectRef } from './gateways.ts';

export const HTTP_ROUTE_KINDS = ['HTTPRoute', 'GRPCRoute'] as const;
export const ROUTE_KINDS = [...HTTP_ROUTE_KINDS, 'TLSRoute', 'TCPRoute', 'UDPRoute'] as const;
export type RouteKind = (typeof ROUTE_KINDS)[number];

export function isRouteKind(kind: string): boolean {
  return ROUTE_KINDS.includes(kind as RouteKind);
}

export function isHttpKind(kind: string): kind is (typeof HTTP_ROUTE_KINDS)[number] {
  return kind === 'HTTPRoute' || kind === 'GRPCRoute';
}

export interface ParentRef extends ObjectRef {
  sectionName?: string;
  port?: number;
}

export interface BackendRef extends ObjectRef {
  port?: number;
  weight?: number;
  filters?: FilterSpec[];
}

export interface NamedMatchSpec {
  type?: string;
  name: string;
  value: string;
}

export interface GrpcMethodSpec {
  type?: string;
  service?: string;
  method?: string;
}

export interface MatchSpec {
  path?: { type?: string; value?: string };
  /** A string in an HTTPRoute. */
  method?: string | GrpcMethodSpec;
  headers?: NamedMatchSpec[];
  queryParams?: NamedMatchSpec[];
}

export interface HeaderFilterSpec {
  set?: { name: string; value: string }[];
  add?: { name: string; value: string }[];
  remove?: string[];
}

export interface PathModifierSpec {
  type: string;
  replaceFullPath?: string;
  replacePrefixMatch?: string;
}

export interface RedirectSpec {
  scheme?: string;
  hostname?: string;
  path?: PathModifierSpec;
  port?: number;
  statusCode?: number;
}

export interface MirrorSpec {
  backendRef: BackendRef;
  percent?: number;
  fraction?: { numerator: number; denominator?: number };
}

export interface CorsSpec {
  allowOrigins?: string[];
  allowMethods?: string[];
  allowHeaders?: string[];
  exposeHeaders?: string[];
  allowCredentials?: boolean;
  maxAge?: number;
}

export interface FilterSpec {
  type: string;
  requestHeaderModifier?: HeaderFilterSpec;
  responseHeaderModifier?: HeaderFilterSpec;
  requestRedirect?: RedirectSpec;
  urlRewrite?: { hostname?: string; path?: PathModifierSpec };
  requestMirror?: MirrorSpec;
  cors?: CorsSpec;
  externalAuth?: ExternalAuthSpec;
  extensionRef?: ObjectRef;
}

export interface SessionSpec {
  type?: string;
  absoluteTimeout?: string;
  cookie?: { name?: string; path?: string; lifetimeType?: string };
  header?: { name: string };
  // Only older CRDs have the rest.
  sessionName?: string;
  idleTimeout?: string;
  cookieConfig?: { lifetimeType?: string };
}

export interface RuleSpec {
  name?: string;
  matches?: MatchSpec[];
  filters?: FilterSpec[];
  backendRefs?: BackendRef[];
  timeouts?: { request?: string; backendRequest?: string };
  retry?: { codes?: number[]; attempts?: number; backoff?: string };
  sessionPersistence?: SessionSpec;
}

export interface RouteSpec {
  parentRefs?: ParentRef[];
  useDefaultGateways?: string;
  hostnames?: string[];
  rules?: RuleSpec[];
}
