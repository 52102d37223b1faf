import type { Resource } from '../../../common/config/resources.ts';
import type { KeyPair } from '../../../common/config/settings.ts';
import type {
  ExternalAuthFilter,
  Filter,
  HeaderValue,
  HttpAttachment,
  Match,
  NamedMatch,
  Rule,
  WeightedBackend,
} from '../../../common/config/routes.ts';
import {
  anyObject,
  byType,
  flag,
  list,
  number,
  object,
  oneOf,
  optional,
  type Shape,
  text,
  texts,
  textsByName,
} from '../../http/shape.ts';
import { BACKEND_FEATURE } from '../features.ts';

const typedValue = object<{ type: string; value: string }>({ type: text, value: text });
const namedMatches = optional(list(object<NamedMatch>({ type: text, name: text, value: text })));
const match = object<Match>({
  path: object({ type: oneOf('Exact', 'PathPrefix', 'RegularExpression'), value: text }),
  method: optional(text),
  headers: namedMatches,
  query: namedMatches,
  grpc: optional(object({ service: optional(typedValue), method: optional(typedValue) })),
});

const headerValues = optional(list(object<HeaderValue>({ name: text, value: text })));
const headerEdits = { set: headerValues, add: headerValues, remove: optional(texts) };
const externalAuth = {
  protocol: oneOf('HTTP', 'GRPC'),
  backend: optional(text),
  pathPrefix: optional(text),
  requestHeaders: optional(texts),
  responseHeaders: optional(texts),
  maxBodyBytes: optional(number),
};
const filters = list(
  byType<Filter>({
    ExternalAuth: externalAuth,
    RequestHeaders: headerEdits,
    ResponseHeaders: headerEdits,
    Rewrite: { hostname: optional(text), path: optional(typedValue), suffix: optional(text) },
    Mirror: { backend: text, fraction: number },
    Redirect: {
      status: number,
      scheme: optional(text),
      hostname: optional(text),
      port: optional(number),
      path: optional(typedValue),
      suffix: optional(text),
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

const weightedBackends: Shape<WeightedBackend[]> = list(
  object({
    backend: optional(text),
    destination: optional(text),
    weight: number,
    filters: optional(filters),
  }),
);

const rule = object<Rule>({
  name: optional(text),
  matches: list(match),
  filters,
  backends: weightedBackends,
  requestTimeoutMs: optional(number),
  backendTimeoutMs: optional(number),
  retry: optional(object({ attempts: number, codes: list(number), backoffMs: number })),
  session: optional(
    object({
      type: text,
      name: text,
      path: optional(text),
      absoluteTimeoutMs: optional(number),
      idleTimeoutMs: optional(number),
      permanent: optional(flag),
    }),
  ),
  canary: optional(
    object({
      id: text,
      release: text,
      backend: text,
      weight: number,
      measured: flag,
      when: optional(text),
      stickyBy: optional(text),
    }),
  ),
  broken: optional(text),
  requires: optional(texts),
});

const httpAttachment = object<HttpAttachment>({
  listener: text,
  hostnames: texts,
  policies: list(texts),
  levels: optional(list(anyObject)),
  concessions: optional(list(object({ rule: number, policy: text, to: texts }))),
});

const keyPair = object<KeyPair>({ certificate: text, key: text, source: optional(text) });

type Unmarked<Each> = Each extends unknown ? Omit<Each, 'requires'> : never;
const marked = object<Pick<Resource, 'requires'>>({ requires: optional(texts) });

const egressProxy = optional(
  object({
    url: text,
    authorization: optional(text),
    directDomains: texts,
    directRanges: texts,
    resolvesNames: optional(flag),
    extraCaCertificates: optional(text),
  }),
);

const resource = byType<Unmarked<Resource>>({
  settings: {
    id: oneOf('settings'),
    unknown: optional(flag),
    brokenSources: optional(texts),
    trustedProxies: texts,
    proxyProtocol: flag,
    egressProxy,
    proxyProtocolOptional: optional(flag),
    backendRouting: optional(oneOf('Service')),
    backendHost: optional(oneOf('Client')),
    clientAddress: optional(object({ hops: optional(number), header: optional(text) })),
    tls: optional(object({ minVersion: optional(oneOf('TLSv1.3')), ciphers: optional(texts) })),
    extraCaCertificates: optional(text),
    limits: object({
      headBytes: number,
      requestBodyBytes: number,
      connections: number,
      http2Streams: number,
      cacheBytes: number,
    }),
    timeouts: object({
      requestHeadMs: number,
      clientIdleMs: number,
      streamIdleMs: number,
      tunnelIdleMs: number,
      udpIdleMs: number,
      connectMs: number,
      backendIdleMs: number,
    }),
    accessLog: flag,
    logLevel: oneOf('debug', 'info', 'warn', 'error'),
    redact: optional(texts),
    redis: optional(
      object({
        url: text,
        extraCaCertificates: optional(text),
        password: optional(text),
        caCertificates: optional(text),
        timeoutMs: optional(number),
      }),
    ),
    tracing: optional(
      object({
        endpoint: text,
        sampleRatio: number,
        egressProxy,
        extraCaCertificates: optional(text),
        serviceName: text,
        headers: optional(textsByName),
      }),
    ),
    backendClientCertificate: optional(keyPair),
  },
  listener: {
    id: text,
    port: number,
    protocol: text,
    hostname: optional(text),
    filters: optional(list(object<ExternalAuthFilter>({ type: oneOf('ExternalAuth'), ...externalAuth }))),
    brokenSources: optional(texts),
    policies: optional(texts),
    gatewayPolicies: optional(texts),
    tls: optional(
      object({
        certificates: list(keyPair),
        clientValidation: optional(object({ caCertificates: text, optional: flag })),
      }),
    ),
  },
  httpRoute: {
    id: text,
    grpc: flag,
    labels: optional(textsByName),
    seniority: text,
    attachments: list(httpAttachment),
    rules: list(rule),
  },
  streamRoute: {
    id: text,
    seniority: text,
    attachments: list(object({ listener: text, hostnames: texts })),
    backends: weightedBackends,
  },
  backend: {
    id: text,
    protocol: text,
    tls: optional(
      object({
        hostname: text,
        unverified: optional(flag),
        caCertificates: optional(text),
        subjectAltNames: optional(list(object({ type: text, value: text }))),
      }),
    ),
    external: optional(object({ hostname: text, port: number })),
    viaService: optional(
      object({
        address: text,
        port: number,
        host: optional(text),
        keepsClientHost: optional(flag),
        dropsMeshHeaders: optional(flag),
      }),
    ),
    policy: optional(BACKEND_FEATURE.shape),
    broken: optional(text),
    brokenBy: optional(text),
  },
  endpoints: {
    id: text,
    backend: text,
    endpoints: list(
      object({
        address: text,
        port: number,
        terminating: optional(flag),
        zone: optional(text),
      }),
    ),
  },
  // The config of these two is read while it is prepared, and one that fails there closes only its routes.
  policy: { id: text, kind: text },
  destination: { id: text, kind: text, config: () => undefined, backends: texts },
  consumer: {
    id: text,
    selectedBy: list(object({ policy: text, method: text })),
    config: object({
      name: text,
      tier: text,
      scopes: texts,
      attributes: optional(textsByName),
      apiKeys: list(object({ name: optional(text), sha256: text, expiresAt: optional(number) })),
      passwords: list(anyObject),
      hmacKeys: list(object({ secret: text, expiresAt: optional(number) })),
    }),
  },
});

/**
 * Committing an update trusts its types, and cannot be undone halfway. So what came over the stream is
 * held to them first. The error quotes no value, as that may be a secret.
 */
export function checkResources(resources: Iterable<Resource>): void {
  for (const each of resources) {
    const fault = resource(each) ?? marked(each);
    if (fault !== undefined)
      throw new Error(`${each.id}: ${each.type}${fault}; run the controller and the proxy at one version`);
  }
}
