import type { CanaryConfig } from '../../../common/config/canary.ts';
import type {
  ConditionalOverride,
  Filter,
  HeaderValue,
  HttpAttachment,
  Match,
  NamedMatch,
  Retry,
  Rule,
  SessionPersistence,
  WeightedBackend,
} from '../../../common/config/routes.ts';
import { byType, flag, list, number, object, oneOf, optional, type Shape, text, texts } from './shape.ts';

const typedValue = object<{ type: string; value: string }>({ type: text, value: text });
const namedMatches = optional(list(object<NamedMatch>({ type: text, name: text, value: text })));
const match = object<Match>({
  path: object<Match['path']>({ type: oneOf('Exact', 'PathPrefix', 'RegularExpression'), value: text }),
  method: optional(text),
  headers: namedMatches,
  query: namedMatches,
  grpc: optional(
    object<NonNullable<Match['grpc']>>({ service: optional(typedValue), method: optional(typedValue) }),
  ),
});

const headerValues = optional(list(object<HeaderValue>({ name: text, value: text })));
const headerEdits = { set: headerValues, add: headerValues, remove: optional(texts) };
const filters = list(
  byType<Filter>({
    RequestHeaders: headerEdits,
    ResponseHeaders: headerEdits,
    Rewrite: { hostname: optional(text), path: optional(typedValue) },
    Mirror: { backend: text, fraction: number },
    Redirect: {
      status: number,
      scheme: optional(text),
      hostname: optional(text),
      port: optional(number),
      path: optional(typedValue),
    },
    Cors: {
      allowOrigins: texts,
      allowMethods: texts,
      allowHeaders: texts,
      exposeHeaders: texts,
      allowCredentials: flag,
      maxAgeSeconds: number,
    },
  }),
);

export const weightedBackends: Shape<WeightedBackend[]> = list(
  object<WeightedBackend>({
    backend: optional(text),
    destination: optional(text),
    weight: number,
    filters: optional(filters),
  }),
);

const session = object<SessionPersistence>({
  type: text,
  name: text,
  absoluteTimeoutMs: optional(number),
  idleTimeoutMs: optional(number),
  permanent: optional(flag),
});
const canary = object<CanaryConfig>({
  id: text,
  release: text,
  backend: text,
  weight: number,
  measured: flag,
  when: optional(text),
  stickyBy: optional(text),
});

export const rule: Shape<Rule> = object<Rule>({
  name: optional(text),
  matches: list(match),
  filters,
  backends: weightedBackends,
  requestTimeoutMs: optional(number),
  backendTimeoutMs: optional(number),
  retry: optional(object<Retry>({ attempts: number, codes: list(number), backoffMs: number })),
  session: optional(session),
  canary: optional(canary),
  broken: optional(text),
  requires: optional(texts),
});

export const httpAttachment: Shape<HttpAttachment> = object<HttpAttachment>({
  listener: text,
  hostnames: texts,
  policies: list(texts),
  concessions: optional(list(object<ConditionalOverride>({ rule: number, policy: text, to: texts }))),
});
