import { z } from 'zod';
import {
  attachment,
  duration,
  exactlyOneOf,
  expression,
  itemName,
  keyedList,
  requires,
  withRules,
} from '../fields/common.ts';
import { MONTH_WINDOW } from '../fields/units.ts';

const count = z.int().min(1).max(1_000_000_000);

const limit = withRules(
  z.strictObject({
    name: itemName.describe('Names the limit in headers and metrics. Counters follow the name across edits.'),
    requests: count.optional().describe('How many requests are admitted in each window.'),
    window: z
      .string()
      .max(28)
      .regex(/^(1mo|([0-9]{1,5}(d|h|m|s)){1,4})$/, 'write a duration from 1s to 31d, such as 1m, or 1mo')
      .optional()
      .describe('From 1s to 31d, or 1mo for the calendar month in UTC.'),
    algorithm: z
      .enum(['TokenBucket', 'FixedWindow', 'SlidingWindow', 'LeakyBucket'])
      .optional()
      .describe(
        'How requests are counted. LeakyBucket queues them. Default: TokenBucket, or FixedWindow for 1mo.',
      ),
    burst: count.optional().describe('The size of a TokenBucket or a LeakyBucket. Default: requests.'),
    maxDelay: duration
      .optional()
      .describe('A LeakyBucket refuses a request that it would hold for longer. Up to 5m. Default: 30s.'),
    concurrent: z
      .int()
      .min(1)
      .max(1_000_000)
      .optional()
      .describe('How many requests may be in flight at once, in place of requests and window.'),
    by: z
      .array(expression)
      .max(8)
      .optional()
      .describe(
        'CEL values that select the counter. Absent: one counter. Requests that lack a value share one counter.',
      ),
    when: expression
      .optional()
      .describe('CEL that limits this to some requests. An error while evaluating it applies the limit.'),
    scope: z
      .enum(['Policy', 'Route'])
      .optional()
      .describe('Route gives each route its own counters. Default: Policy, which shares them.'),
    cost: z
      .union([z.int().min(0), expression], 'write a whole number or a CEL expression')
      .meta({ 'x-kubernetes-int-or-string': true })
      .optional()
      .describe('How many requests one request counts as: a number, or CEL that gives one. Default: 1.'),
    shadow: z
      .boolean()
      .optional()
      .describe('Counts in metrics what the limit would refuse, and refuses nothing. Default: false.'),
    maxKeys: count
      .optional()
      .describe('The most counters that by may create. Further callers share one. Default: 1000000.'),
  }),
  exactlyOneOf('requests', 'concurrent'),
  requires('requests', 'window'),
  requires('window', 'requests'),
  requires('algorithm', 'requests'),
  requires('burst', 'requests'),
  requires('cost', 'requests'),
  requires('maxKeys', 'requests'),
  {
    rule: "!has(self.burst) || !has(self.algorithm) || self.algorithm in ['TokenBucket', 'LeakyBucket']",
    message: 'burst goes only with TokenBucket and LeakyBucket',
    holds: ({ burst, algorithm }) => burst === undefined || (algorithm?.endsWith('Bucket') ?? true),
  },
  {
    rule: "!has(self.maxDelay) || (has(self.algorithm) && self.algorithm == 'LeakyBucket')",
    message: 'maxDelay goes only with LeakyBucket',
    holds: ({ maxDelay, algorithm }) => maxDelay === undefined || algorithm === 'LeakyBucket',
  },
  {
    rule:
      "!has(self.window) || self.window != '1mo' || " +
      "(!has(self.burst) && (!has(self.algorithm) || self.algorithm == 'FixedWindow'))",
    message: 'a window of 1mo goes only with FixedWindow, which has no burst; use 30d with the others',
    holds: ({ window, burst, algorithm = 'FixedWindow' }) =>
      window !== MONTH_WINDOW || (burst === undefined && algorithm === 'FixedWindow'),
  },
);

export const spec = z.strictObject({
  ...attachment,
  onStoreFailure: z
    .enum(['Local', 'Allow', 'Deny'])
    .default('Local')
    .describe('While Redis does not answer: Local counts in each pod, Allow admits, and Deny answers 503.'),
  limits: keyedList(limit, 16)
    .min(1)
    .describe('All that apply are enforced. A refused request spends none of the limits checked with it.'),
});

export type RateLimitPolicySpec = z.output<typeof spec>;
