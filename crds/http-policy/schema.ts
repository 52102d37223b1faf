import { z } from 'zod';
import {
  atLeastOneOf,
  document,
  duration,
  exactlyOneOf,
  expression,
  headerName,
  intOrString,
  keyedList,
  targetRefs,
  targetSelectors,
  when,
  withRules,
} from '../fields/common.ts';

const header = z.strictObject({
  name: headerName.describe('The header. Any value that it had is replaced.'),
  value: z.string().max(8192).optional().describe('A fixed value.'),
  expression: expression.optional().describe('CEL that gives the value. An error removes the header.'),
});

const headers = withRules(
  z.strictObject({
    set: keyedList(withRules(header, exactlyOneOf('value', 'expression')), 32)
      .optional()
      .describe('Headers that are added or overwritten.'),
    remove: z.array(headerName).max(32).optional().describe('Headers that are dropped.'),
  }),
  atLeastOneOf('set', 'remove'),
);

function rewrites(from: string, to: string) {
  const pair = z.strictObject({
    from: z.string().min(1).max(1024).describe(from),
    to: z.string().max(1024).describe(to),
  });
  return z.array(pair).min(1).max(16).optional();
}

const response = z.strictObject({
  headers: headers.optional().describe("Edits to every reply, the gateway's own included."),
  rewriteLocation: rewrites(
    'The start of a URL or a path, in whole segments, such as http://orders:8080/.',
    'What takes its place, such as /orders/.',
  ).describe("Rewrites a backend's Location and Content-Location. The first that matches applies."),
  rewriteCookiePath: rewrites('The start of the path, in whole segments.', 'What takes its place.').describe(
    "Rewrites the Path of a backend's cookies. The first that matches applies.",
  ),
  rewriteCookieDomain: rewrites(
    'The domain that the backend names.',
    'What takes its place. Empty: the cookie is for the host of the request alone.',
  ).describe("Rewrites the Domain of a backend's cookies."),
});

const contentType = z
  .string()
  .max(256)
  .regex(/^[-A-Za-z0-9.+_]+\/[-A-Za-z0-9.+_]+( *;[ -~]*)?$/, 'write a media type, such as text/html')
  .optional()
  .describe("The body's type, which decides how values are escaped. Default: text/plain.");

const body = document.describe('Up to 1Mi. Each {{ … }} in it is CEL, and gives escaped text.');

const respond = z.strictObject({
  status: z.int().min(200).max(599).optional().describe('The status. Default: 200.'),
  contentType,
  body: body.optional(),
});

const errorPage = z.strictObject({
  statuses: z
    .array(intOrString(/^[45]([0-9]{2}|xx)$/, 'write a status from 400 to 599, 4xx or 5xx'))
    .min(1)
    .max(32)
    .describe('Statuses from 400 to 599, 4xx or 5xx.'),
  from: z.enum(['Gateway', 'Backend', 'Any']).optional().describe('Whose errors. Default: Gateway.'),
  contentType,
  body,
});

const forwarding = z.strictObject({
  emptySegments: z
    .enum(['Merge', 'Keep'])
    .optional()
    .describe('Keep sends "//" in a path on. Matching and guards see the merged path. Default: Merge.'),
  headerCase: z
    .enum(['Lower', 'Keep'])
    .optional()
    .describe('Keep spells header names over HTTP/1 as their sender did. Default: Lower.'),
  upgrades: z
    .array(
      z
        .string()
        .max(64)
        .regex(/^[-A-Za-z0-9._+]+(\/[-A-Za-z0-9._+]+)?$/, 'write a protocol, such as SPDY/3.1'),
    )
    .max(16)
    .optional()
    .describe('Protocols that are tunnelled as WebSocket is. Never h2c.'),
});

const timeouts = z.strictObject({
  connect: duration.optional().describe("For connecting to a backend. Default: the Gateway's."),
  streamIdle: duration.optional().describe("For a request in which no byte moves. Default: the Gateway's."),
  tunnelIdle: duration.optional().describe("For an upgraded connection. Default: the Gateway's."),
});

const retry = z.strictObject({
  attempts: z.int().min(0).max(10).optional().describe('Tries after the first. Default: 1.'),
  codes: z
    .array(z.int().min(400).max(599))
    .max(32)
    .optional()
    .describe('Statuses that are tried again, as failed connections are.'),
  backoff: duration.optional().describe('The wait between tries. Default: 25ms.'),
});

const logField = z.strictObject({
  name: z
    .string()
    .max(63)
    .regex(/^[A-Za-z][-A-Za-z0-9_.]*$/, 'start with a letter, and use letters, digits, "-", "_" and "."')
    .describe('Its name under fields.'),
  expression: expression.describe('CEL that gives the value. An error leaves the field out.'),
});

export const spec = z.strictObject({
  targetRefs,
  targetSelectors,
  inheritance: z
    .enum(['Enforced', 'Default'])
    .default('Default')
    .describe('Where two policies set the same thing, the more specific wins, unless the wider is Enforced.'),
  when,
  requireHTTPS: z
    .boolean()
    .optional()
    .describe('Redirects plain HTTP with 308 before any other policy runs. ACME challenges pass.'),
  request: z
    .strictObject({ headers: headers.describe('Edits to the headers that the backend gets.') })
    .optional()
    .describe('Edits to requests.'),
  response: response.optional().describe('Edits to replies.'),
  respond: respond.optional().describe('Answers in place of the backend, after authentication and limits.'),
  errors: z
    .array(errorPage)
    .max(16)
    .optional()
    .describe("The first that matches and that Accept allows replaces an error's body."),
  forwarding: forwarding.optional().describe('What is passed on as the client sent it.'),
  timeouts: timeouts.optional().describe('Replaces timeouts of GatewayParameters.'),
  retry: retry.optional().describe('Retries idempotent requests, on rules with no retry of their own.'),
  accessLog: z
    .strictObject({ fields: keyedList(logField, 16).describe('More fields for the access record.') })
    .optional()
    .describe('Adds to the access log. A credential or a redacted value is never shown.'),
});

export type HttpPolicySpec = z.output<typeof spec>;
