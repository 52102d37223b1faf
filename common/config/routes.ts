import type { CanaryConfig } from './canary.ts';

/** Header names in this file are in lower case, and durations are in milliseconds. */

export interface TextMatch {
  type: 'Exact' | 'RegularExpression';
  /** A regular expression is in RE2 syntax and must match the whole text. */
  value: string;
}

export interface NamedMatch extends TextMatch {
  name: string;
}

export interface PathMatch {
  type: 'Exact' | 'PathPrefix' | 'RegularExpression';
  value: string;
}

export interface Match {
  /** `PathPrefix /` for a GRPCRoute, which narrows by `grpc` instead. */
  path: PathMatch;
  method?: string;
  /** No two entries of a list share a name. */
  headers?: NamedMatch[];
  query?: NamedMatch[];
  grpc?: { service?: TextMatch; method?: TextMatch };
}

export interface HeaderValue {
  name: string;
  value: string;
}

export interface HeaderEdits {
  set?: HeaderValue[];
  add?: HeaderValue[];
  remove?: string[];
}

export interface PathRewrite {
  type: 'ReplaceFullPath' | 'ReplacePrefixMatch';
  value: string;
}

export interface RedirectFilter {
  type: 'Redirect';
  status: number;
  scheme?: 'http' | 'https';
  hostname?: string;
  port?: number;
  path?: PathRewrite;
  /** What follows the path: a query, a fragment or both, each with its leading mark. */
  suffix?: string;
}

export interface CorsFilter {
  type: 'Cors';
  allowOrigins: string[];
  allowMethods: string[];
  allowHeaders: string[];
  exposeHeaders: string[];
  allowCredentials: boolean;
  maxAgeSeconds: number;
}

export interface ExternalAuthFilter {
  type: 'ExternalAuth';
  protocol: 'HTTP' | 'GRPC';
  /** Absent when there is no authorizer to ask: every request then gets 500. */
  backend?: string;
  /** Goes before the request's path. */
  pathPrefix?: string;
  /** What the authorizer is shown. Absent: every header. */
  requestHeaders?: string[];
  /** What is copied from an HTTP authorizer's reply to the request. */
  responseHeaders?: string[];
  /** Absent: the body is not sent. */
  maxBodyBytes?: number;
}

export type Filter =
  | ExternalAuthFilter
  | ({ type: 'RequestHeaders' } & HeaderEdits)
  | ({ type: 'ResponseHeaders' } & HeaderEdits)
  | { type: 'Rewrite'; hostname?: string; path?: PathRewrite; suffix?: string }
  /** `fraction` is from 0 to 1. */
  | { type: 'Mirror'; backend: string; fraction: number }
  | RedirectFilter
  | CorsFilter;

export interface WeightedBackend {
  /** Absent for an invalid reference, which keeps its weight and answers 500. */
  backend?: string;
  /** The id of a destination, in place of a backend. */
  destination?: string;
  weight: number;
  filters?: Filter[];
}

export interface Retry {
  /** Tries after the first. */
  attempts: number;
  codes: number[];
  backoffMs: number;
}

export interface SessionPersistence {
  type: 'Cookie' | 'Header';
  name: string;
  /** The cookie's. Absent: `/`. */
  path?: string;
  absoluteTimeoutMs?: number;
  idleTimeoutMs?: number;
  /** The cookie outlives the browser session, until the absolute timeout. */
  permanent?: boolean;
}

export interface Rule {
  name?: string;
  /** Never empty. */
  matches: Match[];
  filters: Filter[];
  backends: WeightedBackend[];
  /** Absent or zero: no deadline, only the idle timeouts. */
  requestTimeoutMs?: number;
  backendTimeoutMs?: number;
  retry?: Retry;
  session?: SessionPersistence;
  canary?: CanaryConfig;
  /** Why the rule answers 500 to all that it matches, such as a filter that does not resolve. */
  broken?: string;
  /** Capabilities without which a proxy gets it broken. */
  requires?: string[];
}

/** The backends that a rule sends to, mirrors to or asks, but for those behind its destinations. */
export function backendsOf({
  backends,
  filters = [],
  canary,
}: Pick<Rule, 'backends'> & Partial<Rule>): string[] {
  const all = [...filters, ...backends.flatMap((each) => each.filters ?? [])];
  return [
    ...backends,
    ...all.filter((each) => each.type === 'Mirror' || each.type === 'ExternalAuth'),
    canary,
  ].flatMap((each) => each?.backend ?? []);
}

export function destinationsOf({ backends }: Pick<Rule, 'backends'>): string[] {
  return backends.flatMap(({ destination }) => destination ?? []);
}

/** On one rule, a Default policy stands aside for the requests that the `when` of one of `to` selects. */
export interface ConditionalOverride {
  rule: number;
  policy: string;
  to: string[];
}

export interface HttpAttachment {
  listener: string;
  /** The route's own hostnames that intersect the listener's. Empty: any host of the listener. */
  hostnames: string[];
  /** For each rule, the ids of the policies in force, least specific first. */
  policies: string[][];
  concessions?: ConditionalOverride[];
  /** For each rule, how specific each policy is. Only where an expression may have to choose among Consumers. */
  levels?: Record<string, number>[];
}

/** An HTTPRoute or a GRPCRoute. Its id is `Kind/namespace/name`. */
export interface HttpRouteResource {
  type: 'httpRoute';
  id: string;
  grpc: boolean;
  /** Only where an expression reads them. */
  labels?: Record<string, string>;
  /** Sorts before that of every route that this one beats in a tie: age, then namespace and name. */
  seniority: string;
  attachments: HttpAttachment[];
  rules: Rule[];
}

/** A TLSRoute, TCPRoute or UDPRoute, with an id and a seniority like those of an HTTP route. */
export interface StreamRouteResource {
  type: 'streamRoute';
  id: string;
  seniority: string;
  attachments: Omit<HttpAttachment, 'policies' | 'concessions' | 'levels'>[];
  backends: WeightedBackend[];
}
