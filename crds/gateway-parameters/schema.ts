import { z } from 'zod';
import {
  atMostOneOf,
  duration,
  exactlyOneOf,
  headerName,
  keyedList,
  keyReference,
  quantity,
  withRules,
} from '../fields/common.ts';
import { egressProxy } from './egress-proxy.ts';
import * as workload from './workload.ts';

const redis = withRules(
  z.strictObject({
    url: z
      .string()
      .min(1)
      .max(2048)
      .optional()
      .describe('A redis://, redis+sentinel:// or redis+cluster:// URL. Write rediss for TLS.'),
    urlSecretRef: keyReference.optional().describe('A Secret that holds the URL.'),
    passwordSecretRef: keyReference.optional().describe('A Secret whose password replaces any in the URL.'),
    caCertificateRef: keyReference
      .optional()
      .describe("A ConfigMap with the PEM authorities that verify Redis. Default: the system's."),
    timeout: duration
      .optional()
      .describe('The wait before onStoreFailure takes over, from 10ms to 30s. Default: 500ms.'),
  }),
  exactlyOneOf('url', 'urlSecretRef'),
);

const tracingHeader = withRules(
  z.strictObject({
    name: headerName.describe('The name of the header.'),
    value: z.string().max(4096).optional().describe('Its value.'),
    secretRef: keyReference.optional().describe('A Secret that holds its value.'),
  }),
  exactlyOneOf('value', 'secretRef'),
);

const tracing = z.strictObject({
  endpoint: z
    .string()
    .min(1)
    .max(2048)
    .describe('The OTLP/HTTP traces URL, such as http://collector.monitoring:4318/v1/traces.'),
  samplePercent: z
    .number()
    .min(0)
    .max(100)
    .optional()
    .describe('The share of new traces that are sampled. Default: 100.'),
  serviceName: z.string().min(1).max(253).optional().describe('The service.name of spans. Default: sluice.'),
  headers: keyedList(tracingHeader, 16).optional().describe('Headers sent to the collector.'),
});

const limits = z.strictObject({
  maxHeadSize: quantity
    .optional()
    .describe("A request's or a reply's first line and headers, from 4Ki to 1Mi. Default: 64Ki."),
  maxRequestBodySize: quantity.optional().describe("A request's body. Default: 0, for any size."),
  maxCacheSize: quantity.optional().describe('Replies that CachePolicies store in one pod. Default: 32Mi.'),
  maxConnections: z
    .int()
    .min(1)
    .max(1_000_000)
    .optional()
    .describe('Client connections, or UDP sessions, on one port of one pod. Default: 16384.'),
  maxHTTP2Streams: z
    .int()
    .min(1)
    .max(10_000)
    .optional()
    .describe('Concurrent streams on one HTTP/2 connection. Default: 128.'),
});

const timeouts = z.strictObject({
  requestHead: duration
    .optional()
    .describe("A TLS handshake, or the arrival of a request's head. Default: 10s."),
  clientIdle: duration.optional().describe('A client connection with no request in flight. Default: 620s.'),
  streamIdle: duration.optional().describe('A request or a reply that moves no bytes. Default: 5m.'),
  tunnelIdle: duration
    .optional()
    .describe('A WebSocket, TCP or TLS connection that moves no bytes. Default: 1h.'),
  udpIdle: duration.optional().describe('A UDP session with no datagram. Default: 1m.'),
  connect: duration.optional().describe('Connecting to a backend. Default: 5s.'),
  backendIdle: duration.optional().describe('An unused connection to a backend. Default: 30s.'),
});

const logs = z.strictObject({
  level: z
    .enum(['Debug', 'Info', 'Warn', 'Error'])
    .optional()
    .describe('The least that is logged. Default: Info.'),
  access: z.boolean().optional().describe('Whether each request is logged. Default: true.'),
  redact: z
    .array(z.enum(['client', 'host', 'path', 'userAgent', 'subject', 'operation']))
    .max(6)
    .optional()
    .describe("Fields to hide in log records and spans. A Gateway's add to its class's."),
});

const shutdown = z.strictObject({
  delay: duration
    .optional()
    .describe('How long a stopping pod keeps accepting, while load balancers drop it. Default: 10s.'),
  drain: duration.optional().describe('How long requests in flight then have to finish. Default: 30s.'),
});

const clientAddress = withRules(
  z.strictObject({
    hops: z
      .int()
      .min(1)
      .max(16)
      .optional()
      .describe('The client is this many addresses from the right of X-Forwarded-For. 1 is the last.'),
    header: headerName.optional().describe('The header that holds it, such as CF-Connecting-IP.'),
  }),
  exactlyOneOf('hops', 'header'),
);

const ecdhe = (...suites: string[]): string[] =>
  suites.flatMap((suite) => [`ECDHE-ECDSA-${suite}`, `ECDHE-RSA-${suite}`]);

const CIPHERS = [
  'TLS_AES_128_GCM_SHA256',
  'TLS_AES_256_GCM_SHA384',
  'TLS_CHACHA20_POLY1305_SHA256',
  ...ecdhe('AES128-GCM-SHA256', 'AES256-GCM-SHA384', 'CHACHA20-POLY1305'),
  ...ecdhe('AES128-SHA256', 'AES256-SHA384', 'AES128-SHA', 'AES256-SHA'),
];

const tls = z.strictObject({
  minVersion: z
    .enum(['1.2', '1.3'], "write '1.2' or '1.3', in quotes")
    .optional()
    .describe("The oldest version that clients may use. Default: '1.2'."),
  ciphers: z
    .array(z.enum(CIPHERS))
    .min(1)
    .max(CIPHERS.length)
    .optional()
    .describe(
      "What clients may use, the preferred one first. With no TLS_ suite, TLS 1.3 keeps all of its own. Default: Node's.",
    ),
});

// No field has a schema default: a default in a Gateway's parameters would hide its class's value.
export const spec = withRules(
  z.strictObject({
    workload: z
      .enum(['Deployment', 'DaemonSet'])
      .optional()
      .describe('Class only. A DaemonSet runs one proxy pod on each node. Default: Deployment.'),
    replicas: workload.replicaCount.optional().describe('A fixed number of proxy pods. Default: 2.'),
    autoscaling: workload.autoscaling.optional().describe('Scales the proxy pods by their CPU use.'),
    disruptionBudget: workload.disruptionBudget.optional().describe('Limits voluntary evictions.'),
    spreading: workload.spreading
      .optional()
      .describe('How pods are spread. Default: over zones if possible. They always prefer separate nodes.'),
    resources: workload.resources.optional().describe('CPU and memory of each proxy pod.'),
    workers: workload.workers
      .optional()
      .describe(
        "Threads that serve in each pod, from 1 to 64, or Auto to follow the pod's CPU limit. Default: 1.",
      ),
    service: workload.service.optional().describe("The Gateway's Service."),
    pod: workload.pod.optional().describe('Where and how the proxy pods run.'),
    adminPort: z
      .int()
      .min(1024)
      .max(65_535)
      .optional()
      .describe("The pods' port for probes and metrics, which no listener can use. Default: 19876."),
    shutdown: shutdown.optional().describe('How a proxy pod stops.'),
    redis: redis.optional().describe("Where pods share counters. A Gateway's replaces its class's whole."),
    trustedProxies: workload.addressRanges
      .optional()
      .describe('The CIDR ranges whose X-Forwarded-* headers are believed. Default: none.'),
    proxyProtocol: z
      .boolean()
      .optional()
      .describe('Whether every TCP connection starts with a PROXY protocol header. Default: false.'),
    proxyProtocolOptional: z
      .boolean()
      .optional()
      .describe(
        'With proxyProtocol: trustedProxies may leave the header out, and other peers connect without one. Default: false.',
      ),
    clientAddress: clientAddress
      .optional()
      .describe(
        "Where trustedProxies give the client's address. Default: the rightmost address in X-Forwarded-For that is not trusted.",
      ),
    tls: tls.optional().describe("For listeners that end TLS. A Gateway's can only narrow its class's."),
    caCertificateRef: keyReference
      .optional()
      .describe(
        "A ConfigMap with PEM authorities to trust beside the system's, in calls to issuers, authorizers, Redis and the trace collector. A Gateway's add to its class's.",
      ),
    egressProxy: egressProxy
      .optional()
      .describe(
        "Class only. A forward proxy for calls to issuers, authorizers, the trace collector and canaries' webhooks.",
      ),
    backendRouting: z
      .enum(['Endpoints', 'Service'])
      .optional()
      .describe("The default for a BackendPolicy's routing. Set Service inside a mesh. Default: Endpoints."),
    backendHost: z
      .enum(['Service', 'Client'])
      .optional()
      .describe('Whose name is the Host of a request that is sent to a cluster IP. Default: Service.'),
    limits: limits.optional().describe('The largest sizes and counts that are accepted.'),
    timeouts: timeouts.optional().describe('How long the proxy waits, each from 1ms to 24d.'),
    logs: logs.optional().describe("The proxy's logs."),
    tracing: tracing.optional().describe("OpenTelemetry traces. A Gateway's replaces its class's whole."),
  }),
  atMostOneOf('replicas', 'autoscaling'),
  {
    rule: '!has(self.proxyProtocolOptional) || !self.proxyProtocolOptional || (has(self.proxyProtocol) && self.proxyProtocol)',
    message: 'proxyProtocolOptional needs proxyProtocol: true beside it',
    holds: (value) => !value.proxyProtocolOptional || value.proxyProtocol === true,
  },
);

export type GatewayParametersSpec = z.output<typeof spec>;
