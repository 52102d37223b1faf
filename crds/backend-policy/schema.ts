import { z } from 'zod';
import { ejection, healthCheck, percent, portNumber } from './health.ts';
import {
  atLeastOneOf,
  duration,
  exactlyOneOf,
  expression,
  itemName,
  labelSelector,
  objectName,
  withRules,
} from '../fields/common.ts';

const coreGroup = z.string().max(0, 'a Service is in the core group, so leave this empty').optional();
const count = z.int().min(0).max(1_000_000);

const targetRef = z.strictObject({
  group: coreGroup.describe('Empty, for the core group.'),
  kind: z.enum(['Service']).describe('The kind of the target.'),
  name: objectName.describe("The name of the Service, in the policy's namespace."),
  sectionName: objectName.optional().describe('The name of one port. Absent: every port.'),
});

const backendRef = z.strictObject({
  group: coreGroup.describe('Empty, for the core group.'),
  kind: z.enum(['Service']).optional().describe('Default: Service.'),
  name: objectName.describe('The name of the Service.'),
  namespace: itemName
    .optional()
    .describe("Default: the policy's. Another needs a ReferenceGrant from BackendPolicy."),
  port: portNumber.optional().describe('A port of the Service. Default: the port that the route named.'),
});

const loadBalancer = withRules(
  z.strictObject({
    algorithm: z
      .enum(['LeastRequest', 'RoundRobin', 'ConsistentHash'])
      .default('LeastRequest')
      .describe('How an endpoint is chosen.'),
    hashBy: expression
      .optional()
      .describe(
        'CEL whose value ConsistentHash maps to an endpoint. A request with no value goes by LeastRequest.',
      ),
  }),
  {
    rule: "has(self.hashBy) == (self.algorithm == 'ConsistentHash')",
    message: 'ConsistentHash needs hashBy, and hashBy goes only with ConsistentHash',
    holds: ({ algorithm, hashBy }) => (hashBy !== undefined) === (algorithm === 'ConsistentHash'),
  },
);

const slowStart = z.strictObject({
  window: duration.describe(
    'How long an endpoint takes to go from a tenth of its share to all of it, from 1s to 1h.',
  ),
});

const zonePreference = z.strictObject({
  minHealthyPercent: percent
    .default(50)
    .describe("Every zone is used while less than this share of the local zone's endpoints is healthy."),
});

const pool = z.strictObject({
  maxActive: count
    .min(1)
    .describe('Requests and connections that one proxy may have in flight to the backend.'),
  maxQueued: count.default(100).describe('How many more may wait. Any beyond are refused at once.'),
  maxWait: duration.default('1s').describe('How long one may wait, from 1ms to 1m.'),
});

const retryBudget = z.strictObject({
  percent: z.int().min(0).max(100).default(20).describe('Retries that are allowed for every 100 requests.'),
  minRetries: count.default(10).describe('Retries that are allowed in a window however few requests it has.'),
  window: duration.default('10s').describe('How far back both are counted, from 1s to 1h.'),
});

const response = z.strictObject({
  status: z.int().min(200).max(599).default(200).describe('The status.'),
  contentType: z
    .string()
    .max(256)
    .regex(/^[!-~]+\/[ -~]*[!-~]$/, 'write a media type, such as application/json')
    .default('text/plain; charset=utf-8')
    .describe('The Content-Type.'),
  body: z.string().max(65_536).optional().describe('The body. Default: none.'),
});

const fallback = withRules(
  z.strictObject({
    response: response.optional().describe('A fixed reply.'),
    backendRef: backendRef.optional().describe('Another Service.'),
  }),
  exactlyOneOf('response', 'backendRef'),
);

const circuitBreaker = z.strictObject({
  failurePercent: percent.default(50).describe('The share of failed requests that opens the breaker.'),
  minRequests: count.min(1).default(20).describe('It stays closed while the window holds fewer requests.'),
  window: duration.default('10s').describe('How far back requests are counted, from 1s to 1h.'),
  openFor: duration
    .default('30s')
    .describe('How long it refuses requests before it tries some, from 100ms to 1h.'),
  halfOpenRequests: z
    .int()
    .min(1)
    .max(1000)
    .default(1)
    .describe('Trial requests that must all succeed to close it. One failure opens it again.'),
  fallback: fallback.optional().describe('What takes requests while it is open. Absent: they get 503.'),
});

const srv = z.strictObject({
  name: z
    .string()
    .max(253)
    .regex(/^[-\w]{1,63}(\.[-\w]{1,63})*\.?$/, 'write a DNS name, such as _orders._tcp.service.consul')
    .describe('The name that has the SRV records.'),
  refreshInterval: duration.default('5s').describe('How often it is asked for, from 1s to 1h.'),
});

const discovery = withRules(
  z.strictObject({
    srv: srv.optional().describe("Takes endpoints from SRV records, in place of the Service's own."),
    nameservers: z
      .array(z.string().min(1).max(64))
      .min(1)
      .max(3)
      .optional()
      .describe(
        "DNS servers for srv or an ExternalName, each an IP address or ip:port. Default: the system's.",
      ),
  }),
  atLeastOneOf('srv', 'nameservers'),
);

export const spec = withRules(
  z.strictObject({
    targetRefs: z
      .array(targetRef)
      .min(1)
      .max(16)
      .optional()
      .describe(
        'The Services or ports that it applies to. For each port the most specific policy wins, then the oldest.',
      ),
    targetSelectors: z
      .array(
        z.strictObject({ group: targetRef.shape.group, kind: targetRef.shape.kind, ...labelSelector.shape }),
      )
      .min(1)
      .max(16)
      .optional()
      .describe(
        'The Services that it applies to, by label, in its own namespace. A kind alone selects them all.',
      ),
    routing: z
      .enum(['Endpoints', 'Service'])
      .optional()
      .describe("Service sends to the cluster IP, as meshes need. Default: the Gateway's backendRouting."),
    loadBalancer: loadBalancer.optional().describe('How requests are spread over endpoints.'),
    slowStart: slowStart.optional().describe('Gives a new or recovered endpoint its traffic gradually.'),
    zonePreference: zonePreference.optional().describe("Keeps traffic in the proxy's own zone."),
    healthCheck: healthCheck
      .optional()
      .describe('Checks each endpoint, and sends nothing to one that fails.'),
    ejection: ejection.optional().describe('Sets aside an endpoint at which requests keep failing.'),
    pool: pool.optional().describe('Limits what is in flight to the backend.'),
    retryBudget: retryBudget.optional().describe("Limits the retries that routes' retry settings cause."),
    circuitBreaker: circuitBreaker
      .optional()
      .describe('Stops sending to a backend at which too many requests fail.'),
    failover: z
      .strictObject({ backendRef: backendRef.describe('The second backend.') })
      .optional()
      .describe('Takes requests when no endpoint is healthy or reachable, or the breaker is open.'),
    insecureTLS: z
      .strictObject({
        hostname: objectName
          .optional()
          .describe("Sent as SNI. Default: the ExternalName, or the Service's name in cluster DNS."),
      })
      .optional()
      .describe(
        'Speaks TLS and accepts ANY certificate, so whoever is on the path can read and change the traffic. A BackendTLSPolicy on the same port takes its place.',
      ),
    discovery: discovery.optional().describe('Finds endpoints in DNS.'),
  }),
  atLeastOneOf('targetRefs', 'targetSelectors'),
  {
    rule: "!has(self.routing) || self.routing != 'Service' || !(has(self.loadBalancer) || has(self.slowStart) || has(self.zonePreference) || has(self.ejection) || has(self.discovery))",
    message:
      'with routing: Service the cluster chooses the endpoint, so remove loadBalancer, slowStart, zonePreference, ejection and discovery',
    holds: (value) =>
      value.routing !== 'Service' ||
      !(value.loadBalancer ?? value.slowStart ?? value.zonePreference ?? value.ejection ?? value.discovery),
  },
  {
    rule: '!has(self.loadBalancer) || !has(self.loadBalancer.hashBy) || !(has(self.slowStart) || has(self.zonePreference))',
    message: 'ConsistentHash gives the same answer on every proxy, so remove slowStart and zonePreference',
    holds: (value) => value.loadBalancer?.hashBy === undefined || !(value.slowStart ?? value.zonePreference),
  },
);

export type BackendPolicySpec = z.output<typeof spec>;
