import { z } from 'zod';
import { exactlyOneOf, intOrString, type Rule, withRules } from './rules.ts';
import { GATEWAY_API_GROUP } from '../names.ts';
import { DURATION_PATTERN, QUANTITY_PATTERN } from './units.ts';

export * from '../names.ts';
export * from './rules.ts';
export * from './selector.ts';
export { durationMs, quantityBytes } from './units.ts';

/** The name of a Kubernetes object, a listener or a route rule. */
export const objectName = z
  .string()
  .min(1)
  .max(253)
  .regex(
    /^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$/,
    'use lower-case letters, digits, "-" and ".", with a letter or digit at each end',
  );

/** The name of an item in a keyed list. It is safe in a header, a metric label and a Redis key. */
export const itemName = z
  .string()
  .min(1)
  .max(63)
  .regex(
    /^[a-z0-9]([-a-z0-9]*[a-z0-9])?$/,
    'use lower-case letters, digits and "-", with a letter or digit at each end',
  );

export const headerName = z
  .string()
  .min(1)
  .max(256)
  .regex(/^[A-Za-z0-9!#$%&'*+\-.^_`|~]+$/, 'write an HTTP header name, such as X-User-ID');

/** CEL, which the compiler type-checks. */
export const expression = z.string().min(1).max(4096);

export const duration = z
  .string()
  .max(28)
  .regex(DURATION_PATTERN, 'write a duration, such as 500ms, 30s, 1h30m or 7d');

export const quantity = intOrString(QUANTITY_PATTERN, 'write a quantity, such as 4096, 64Ki, 1Mi or 250m');

/** One key of a Secret or a ConfigMap in the same namespace. */
export const keyReference = z.strictObject({
  name: objectName.describe('The name of the object, in the same namespace.'),
  key: z
    .string()
    .min(1)
    .max(253)
    .regex(/^[-._a-zA-Z0-9]+$/, 'use letters, digits, "-", "_" and "."')
    .describe('The key in its data.'),
});

const labelValue = z.string().max(63);

export const valuesFitOperator: Rule<{ operator: string; values?: string[] }> = {
  rule: "(self.operator in ['In', 'NotIn']) == (has(self.values) && size(self.values) > 0)",
  message: 'In and NotIn need values; Exists and DoesNotExist take none',
  holds: ({ operator, values = [] }) => ['In', 'NotIn'].includes(operator) === values.length > 0,
};

export const labelSelector = z.strictObject({
  matchLabels: z
    .record(z.string(), labelValue)
    .optional()
    .describe('Labels that must all have these values.'),
  matchExpressions: z
    .array(
      withRules(
        z.strictObject({
          key: z.string().min(1).max(317).describe('The label to test.'),
          operator: z.enum(['In', 'NotIn', 'Exists', 'DoesNotExist']).describe('How to test it.'),
          values: z.array(labelValue).max(64).optional().describe('The values for In and NotIn.'),
        }),
        valuesFitOperator,
      ),
    )
    .max(16)
    .optional()
    .describe('Tests that must all pass.'),
});

export const targetRef = z.strictObject({
  group: z.enum([GATEWAY_API_GROUP]).describe('The API group of the target.'),
  kind: z.enum(['Gateway', 'ListenerSet', 'HTTPRoute', 'GRPCRoute']).describe('The kind of the target.'),
  name: objectName.describe("The name of the target, in the policy's namespace."),
  sectionName: objectName.optional().describe('One listener or one named rule. Absent: the whole target.'),
});

export const targetRefs = z
  .array(targetRef)
  .min(1)
  .max(16)
  .optional()
  .describe('What the policy applies to, by name. A route can also name it in an ExtensionRef filter.');

export const targetSelectors = z
  .array(
    z.strictObject({
      group: targetRef.shape.group.optional().describe('The API group of the targets.'),
      kind: targetRef.shape.kind.describe('The kind of the targets.'),
      ...labelSelector.shape,
    }),
  )
  .min(1)
  .max(16)
  .optional()
  .describe(
    'What the policy applies to, by label, in its own namespace. A kind alone selects every object of that kind.',
  );

const inheritance = z
  .enum(['Enforced', 'Default'])
  .default('Enforced')
  .describe(
    'Enforced always applies. Default gives way to a more specific policy of the same kind, for the requests that it covers.',
  );

/** For a kind of which a rule otherwise gets one. */
export const stackingInheritance = z
  .enum(['Enforced', 'Default'])
  .optional()
  .describe(
    'Enforced runs as well as a more specific policy of the same kind. Default gives way to it. Default: Default.',
  );

export const when = expression
  .optional()
  .describe('CEL that limits the policy to some requests. An error while evaluating it applies the policy.');

/** The fields that every request policy starts with: spread them into its spec. */
export const attachment = { targetRefs, targetSelectors, inheritance, when };

/** A schema, a descriptor or the like. Give it a description where it is used. */
export const document = withRules(
  z.strictObject({
    inline: z.string().min(1).max(262_144).optional().describe('The document itself.'),
    configMapRef: keyReference
      .optional()
      .describe(
        'A key of a ConfigMap. A value in binaryData may be compressed with gzip or zstd, and inflate to 32Mi.',
      ),
  }),
  exactlyOneOf('inline', 'configMapRef'),
);

export type DocumentSpec = z.output<typeof document>;
