import { z } from 'zod';
import { duration, exactlyOneOf, withRules } from '../fields/common.ts';

export const portNumber = z.int().min(1).max(65_535);
export const percent = z.int().min(1).max(100);

const threshold = z.int().min(1).max(100);

const http = z.strictObject({
  path: z
    .string()
    .max(1024)
    .regex(/^\/[!"$-~]*$/, 'write a path that starts with "/", percent-encoded and with no space or "#"')
    .describe('The path to GET, with a query if need be.'),
  host: z
    .string()
    .max(259)
    .regex(
      /^[A-Za-z0-9]([-A-Za-z0-9.]*[A-Za-z0-9])?(:[0-9]{1,5})?$/,
      'write a hostname, with a port if need be',
    )
    .optional()
    .describe(
      "The Host header. Default: the BackendTLSPolicy's hostname, the ExternalName, or the endpoint's address.",
    ),
  expectedStatuses: z
    .array(z.int().min(200).max(599))
    .min(1)
    .max(16)
    .optional()
    .describe('The statuses that pass. Default: 200 to 399.'),
});

const grpc = z.strictObject({
  service: z.string().max(256).optional().describe('The service to ask about. Default: the whole server.'),
});

export const healthCheck = withRules(
  z.strictObject({
    http: http.optional().describe('Passes on an expected status.'),
    tcp: z.strictObject({}).optional().describe('Passes when a connection opens.'),
    grpc: grpc.optional().describe('Passes when grpc.health.v1.Health/Check answers SERVING.'),
    port: portNumber
      .optional()
      .describe("Another port of the endpoint to check, over TCP without TLS. Default: the endpoint's own."),
    interval: duration
      .default('5s')
      .describe('The wait between two checks of one endpoint, from 100ms to 1h.'),
    timeout: duration.default('2s').describe('How long one check may take, from 10ms to 1m.'),
    healthyThreshold: threshold.default(2).describe('Passes in a row that bring an endpoint back.'),
    unhealthyThreshold: threshold.default(2).describe('Failures in a row that take an endpoint out.'),
  }),
  exactlyOneOf('http', 'tcp', 'grpc'),
);

export const ejection = z.strictObject({
  consecutiveFailures: z
    .int()
    .min(1)
    .max(1000)
    .default(5)
    .describe('Failed tries in a row that eject an endpoint.'),
  duration: duration.default('30s').describe('How long it stays out, from 100ms to 1h.'),
  maxPercent: percent
    .default(50)
    .describe(
      'The share of endpoints that may be out at once. One may go whatever this says, and the last never does.',
    ),
});
