import { z } from 'zod';
import {
  duration,
  expression,
  GATEWAY_API_GROUP,
  itemName,
  keyedList,
  keyReference,
  objectName,
} from '../fields/common.ts';
import { serviceReference } from '../fields/services.ts';

export const CANARY_EVENTS = [
  'Started',
  'Advanced',
  'Held',
  'Paused',
  'Resumed',
  'Succeeded',
  'RolledBack',
] as const;
export type CanaryEvent = (typeof CANARY_EVENTS)[number];

const percent = z.int().min(0).max(100);

const webhook = z.strictObject({
  name: itemName.describe('Names the webhook in logs.'),
  url: z.string().min(1).max(2048).describe('Where events are posted, over http or https.'),
  secretRef: keyReference.describe('The signing secret: whsec_, then 24 to 64 bytes in base64.'),
  events: z
    .array(z.enum(CANARY_EVENTS))
    .min(1)
    .max(CANARY_EVENTS.length)
    .optional()
    .describe('The events to send. Absent: all of them.'),
});

const analysis = z.strictObject({
  minRequests: z
    .int()
    .min(1)
    .max(1_000_000_000)
    .default(100)
    .describe('A step holds until the canary has had this many requests in it.'),
  maxErrorPercent: z
    .number()
    .min(0)
    .max(100)
    .default(1)
    .describe('Above this share of errors the canary rolls back, unless the stable backend is as bad.'),
  maxLatencyIncreasePercent: z
    .number()
    .min(0)
    .max(1_000_000)
    .default(25)
    .describe('How much slower than the stable backend it may be, at the median and the 95th percentile.'),
});

export const spec = z.strictObject({
  targetRef: z
    .strictObject({
      group: z.enum([GATEWAY_API_GROUP]).describe('The API group of the route.'),
      kind: z.enum(['HTTPRoute', 'GRPCRoute']).describe('The kind of the route.'),
      name: objectName.describe("The name of the route, in the Canary's namespace."),
      sectionName: objectName.optional().describe('One named rule. Absent: every rule that has a backend.'),
    })
    .describe("The route whose traffic shifts. The route's own backends are the stable side."),
  backendRef: serviceReference.describe('The new version.'),
  steps: z.array(percent).min(1).max(100).describe("The canary's share at each step, in percent and rising."),
  stepDuration: duration.default('5m').describe('The least time at each step, from 1s.'),
  analysis: analysis.optional().describe('When a step passes, and when the canary rolls back.'),
  revision: z
    .string()
    .max(253)
    .optional()
    .describe('Any text. A new value starts again from the first step.'),
  paused: z
    .boolean()
    .optional()
    .describe('Stays at the current weight, which before the first step is 0. It can still roll back.'),
  stickyBy: expression
    .optional()
    .describe('CEL that names the caller, who then keeps to one side. Absent: each request is drawn by lot.'),
  when: expression
    .optional()
    .describe('CEL for the requests that get the canary at any weight. An error counts as false.'),
  webhooks: keyedList(webhook, 8).optional().describe('Who is told, in the Standard Webhooks format.'),
});

const time = z.string().max(32);

/** It is read back after a change of leader, so it holds all that the release must remember. */
export const canaryProgress = z.object({
  release: z.string().max(32).describe('Stands for the revision, target and backend that this is about.'),
  sequence: z.int().min(0).describe('Rises with each change.'),
  revision: z.string().max(253).describe('The revision that this is about.'),
  phase: z.enum(['Progressing', 'Paused', 'Succeeded', 'RolledBack']).describe('Where the release stands.'),
  step: z.int().min(0).describe('The current step, from 1. It is 0 while paused before the first.'),
  weight: percent.describe("The canary's share of the traffic, in percent."),
  stepStartedAt: time.describe('When the step began, moved on by any time spent paused.'),
  pausedAt: time.optional().describe('When the pause began.'),
  stableMedianMicroseconds: z
    .int()
    .min(0)
    .optional()
    .describe("The stable backend's last known latency, for steps that leave it too little traffic."),
  reason: z.string().max(64).describe('Why, as one word that programs can rely on.'),
  message: z.string().max(2048).describe('Why, for people.'),
});

export type CanarySpec = z.output<typeof spec>;
export type CanaryProgress = z.output<typeof canaryProgress>;
export type Analysis = z.output<typeof analysis>;

export const DEFAULT_ANALYSIS: Analysis = analysis.parse({});

export const statusFields = canaryProgress;
