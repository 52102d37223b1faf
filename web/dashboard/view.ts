/** What the page is sent, field by field, so that nothing reaches it by accident. All text is untrusted. */

export interface Page<Item> {
  items: Item[];
  /** From 1. */
  page: number;
  pages: number;
  total: number;
}

export interface Summary {
  source: string;
  gateways: string[];
  problems: number;
  /** What could not be seen. */
  blindSpots: string[];
  /** Why what is shown may be out of date. */
  failure?: string;
}

export interface Problem {
  /** `Kind/namespace/name`; empty for a file's. */
  object: string;
  reason: string;
  message: string;
  /** `file:line`. */
  place?: string;
}

export type Health = 'ok' | 'degraded' | 'failing' | 'unknown';

export interface PolicyLink {
  id: string;
  broken: boolean;
}

export interface BackendNode {
  name: string;
  health: Health;
  detail: string;
  /** Such as `canary 10%` or `mirror`. */
  role?: string;
  policy?: PolicyLink;
}

/** Over the last minute. Null: not known, or no request to measure. */
export interface Figures {
  rate: number | null;
  errorPercent: number | null;
  p95Ms: number | null;
}

export interface RouteNode {
  gateway: string;
  id: string;
  hostnames: string[];
  matches: string[];
  policies: PolicyLink[];
  backends: BackendNode[];
  health: Health;
  problem?: string;
  figures: Figures;
}

export interface GatewayNode {
  id: string;
  health: Health;
  listeners: string[];
  addresses: string[];
  routes: number;
}

export interface RouteMap {
  gateways: GatewayNode[];
  routes: Page<RouteNode>;
}

/** The lists run in step with `times`, in seconds since the epoch. */
export interface Plots extends Figures {
  times: number[];
  series: Record<'rate' | 'clientErrors' | 'serverErrors' | 'p50' | 'p95' | 'p99', (number | null)[]>;
}

export interface CanaryView {
  id: string;
  route: string;
  backend: string;
  revision?: string;
  phase: string;
  message: string;
  steps: number[];
  step: number;
  weight: number;
}

export interface ConsumerView {
  id: string;
  tier: string;
  /** Absent while no proxy's figures can be read. The counts are since each proxy started. */
  usage?: { rate: number; requests: number; limited: number; refused: number; failed: number; bytes: number };
}

/** What guards some of the rules that serve an API. */
export interface Exposure {
  rules: string[];
  auth: string[];
  limits: string[];
  deprecation: string[];
}

export interface Operation {
  method: string;
  path: string;
  summary: string;
  deprecated: boolean;
}

export interface ApiView {
  /** The ValidationPolicy that holds the document. */
  id: string;
  title: string;
  version: string;
  description: string;
  shadow: boolean;
  deprecated: boolean;
  operations: number;
  exposures: Exposure[];
}

/** The reply to each `GET /api/NAME`. */
export interface Views {
  summary: Summary;
  problems: Page<Problem>;
  map: RouteMap;
  plots: Plots;
  canaries: Page<CanaryView>;
  consumers: Page<ConsumerView>;
  apis: Page<ApiView>;
  operations: Page<Operation>;
}
