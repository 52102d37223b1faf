import { z } from 'zod';
import { duration, expression, headerName, keyedList, quantity, withRules } from '../fields/common.ts';
import { serviceReference } from '../fields/services.ts';

const header = z.strictObject({
  name: headerName.describe("The header's name. It replaces the client's."),
  expression: expression.describe('CEL that gives its value.'),
});

const call = withRules(
  z.strictObject({
    name: z
      .string()
      .min(1)
      .max(63)
      .regex(/^[A-Za-z][-_A-Za-z0-9]*$/, 'start with a letter, then use letters, digits, "_" and "-"')
      .describe('Its key in the reply, and in the CEL variable calls.'),
    backendRef: serviceReference.describe('Who is called.'),
    method: z.enum(['GET', 'POST']).optional().describe('Default: GET.'),
    path: z
      .string()
      .min(1)
      .max(4096)
      .describe('The path and query. Each {...} is CEL, whose value is percent-encoded.'),
    headers: keyedList(header, 16).optional().describe("Set on top of the client's headers."),
    body: expression.optional().describe('CEL whose value is sent as JSON.'),
    timeout: duration.optional().describe('For the whole call, up to 5m. Default: 10s.'),
    optional: z.boolean().optional().describe('Its failure leaves a gap instead of failing the request.'),
    default: z
      .unknown()
      .meta({ 'x-kubernetes-preserve-unknown-fields': true })
      .optional()
      .describe('Any JSON value, which stands in for an optional call that fails. Default: null.'),
  }),
  {
    rule: "!has(self.body) || (has(self.method) && self.method == 'POST')",
    message: 'body goes only with method POST',
    holds: ({ body, method }) => body === undefined || method === 'POST',
  },
);

export const spec = z.strictObject({
  calls: keyedList(call, 16).min(1).describe("They run in parallel, unless one reads another's result."),
  response: expression
    .optional()
    .describe("CEL whose value is the reply. Absent: an object of the calls' bodies, keyed by name."),
  maxBodySize: quantity
    .optional()
    .describe("For each call's reply and for what an expression makes, up to 16Mi. Default: 1Mi."),
});

export type CompositionSpec = z.output<typeof spec>;
