import type { Retry } from './routes.ts';

/** CEL, with what the compiler saw it read. */
export interface Computed {
  source: string;
  /** Such as `source.ip` and `request.headers.origin`. One that stops short may read all below it. */
  reads: string[];
}

/** With neither `value` nor `computed`, the header is removed. */
export interface HeaderRule {
  /** In lower case. */
  name: string;
  /** As the manifest has it. */
  spelling: string;
  value?: string;
  computed?: Computed;
}

export interface Rewrite {
  from: string;
  to: string;
}

export type Escaping = 'none' | 'markup' | 'jsonString' | 'jsonValue' | 'url';

export interface BodyConfig {
  contentType: string;
  parts: (string | (Computed & { escaping: Escaping }))[];
  /** In place of `parts`, for a body that is not text. */
  base64?: string;
}

export interface ErrorPageConfig {
  /** Such as `404` and `5xx`. */
  statuses: string[];
  from: 'Gateway' | 'Backend' | 'Any';
  body: BodyConfig;
}

/** Each comes whole from one policy. */
export interface HttpSections {
  requireHttps?: boolean;
  rewriteLocation?: Rewrite[];
  rewriteCookiePath?: Rewrite[];
  rewriteCookieDomain?: Rewrite[];
  respond?: { status: number; body?: BodyConfig };
  errors?: ErrorPageConfig[];
  keepEmptySegments?: boolean;
  keepHeaderCase?: boolean;
  /** In lower case. */
  upgrades?: string[];
  connectMs?: number;
  streamIdleMs?: number;
  tunnelIdleMs?: number;
  retry?: Retry;
}

export interface HttpPolicyConfig {
  enforced: boolean;
  when?: Computed;
  sections: HttpSections;
  /** These three merge by name. */
  requestHeaders: HeaderRule[];
  responseHeaders: HeaderRule[];
  logFields: { name: string; computed: Computed }[];
}

/** Whether it may read `path`, something below it, or something that holds it. */
export function mayRead({ reads }: Computed, ...paths: string[]): boolean {
  return reads.some((read) =>
    paths.some((path) => `${read}.`.startsWith(`${path}.`) || path.startsWith(`${read}.`)),
  );
}

export function awaitsIdentity(computed: Computed): boolean {
  return mayRead(computed, 'identity', 'consumer', 'graphql');
}
