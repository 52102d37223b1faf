import type { ConsumerConfig } from '../../../common/config/auth.ts';
import type {
  ClientValidation,
  EndpointConfig,
  ListenerResource,
  Resource,
} from '../../../common/config/resources.ts';
import type {
  KeyPair,
  Limits,
  RedisSettings,
  Timeouts,
  TracingSettings,
} from '../../../common/config/settings.ts';
import { backendPolicy, backendTls } from './backend-shapes.ts';
import { httpAttachment, rule, weightedBackends } from './route-shapes.ts';
import {
  anyObject,
  byType,
  flag,
  list,
  number,
  object,
  oneOf,
  optional,
  text,
  texts,
  textsByName,
} from './shape.ts';

const keyPair = object<KeyPair>({ certificate: text, key: text, source: optional(text) });

const consumerConfig = object<ConsumerConfig>({
  name: text,
  tier: text,
  scopes: texts,
  apiKeys: list(object<ConsumerConfig['apiKeys'][number]>({ sha256: text, expiresAt: optional(number) })),
  passwords: list(anyObject),
  hmacKeys: list(object<ConsumerConfig['hmacKeys'][number]>({ secret: text, expiresAt: optional(number) })),
});

type Unmarked<Each> = Each extends unknown ? Omit<Each, 'requires'> : never;
const marked = object<Pick<Resource, 'requires'>>({ requires: optional(texts) });

const resource = byType<Unmarked<Resource>>({
  settings: {
    id: oneOf('settings'),
    unknown: optional(flag),
    brokenSources: optional(texts),
    trustedProxies: texts,
    proxyProtocol: flag,
    limits: object<Limits>({
      headBytes: number,
      requestBodyBytes: number,
      connections: number,
      http2Streams: number,
      cacheBytes: number,
    }),
    timeouts: object<Timeouts>({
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
      object<RedisSettings>({
        url: text,
        password: optional(text),
        caCertificates: optional(text),
        timeoutMs: optional(number),
      }),
    ),
    tracing: optional(
      object<TracingSettings>({
        endpoint: text,
        sampleRatio: number,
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
    brokenSources: optional(texts),
    tls: optional(
      object<NonNullable<ListenerResource['tls']>>({
        certificates: list(keyPair),
        clientValidation: optional(object<ClientValidation>({ caCertificates: text, optional: flag })),
      }),
    ),
  },
  httpRoute: { id: text, grpc: flag, seniority: text, attachments: list(httpAttachment), rules: list(rule) },
  streamRoute: {
    id: text,
    seniority: text,
    attachments: list(
      object<{ listener: string; hostnames: string[] }>({ listener: text, hostnames: texts }),
    ),
    backends: weightedBackends,
  },
  backend: {
    id: text,
    protocol: text,
    tls: optional(backendTls),
    external: optional(object<{ hostname: string; port: number }>({ hostname: text, port: number })),
    policy: optional(backendPolicy),
    broken: optional(text),
    brokenBy: optional(text),
  },
  endpoints: {
    id: text,
    backend: text,
    endpoints: list(
      object<EndpointConfig>({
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
    selectedBy: list(object<{ policy: string; method: string }>({ policy: text, method: text })),
    config: consumerConfig,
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
