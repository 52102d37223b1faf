import { z } from 'zod';
import {
  atLeastOneOf,
  requires,
  document,
  quantity,
  stackingInheritance,
  targetRefs,
  targetSelectors,
  withRules,
} from '../fields/common.ts';

const mediaRange = z
  .string()
  .max(255)
  .regex(
    /^[A-Za-z0-9][-A-Za-z0-9!#$&^_.+]*\/(\*|[A-Za-z0-9][-A-Za-z0-9!#$&^_.+]*)$/,
    'write a media type with no parameters, such as application/json or image/*',
  );

const graphQLName = z
  .string()
  .max(128)
  .regex(/^[_A-Za-z][_0-9A-Za-z]*$/, 'write a GraphQL name, such as first');

const graphQL = z.strictObject({
  maxDepth: z.int().min(1).max(128).optional().describe('How deep fields may nest. Default: 128.'),
  maxComplexity: z
    .int()
    .min(1)
    .max(1_000_000_000)
    .optional()
    .describe(
      'The most that a request may cost. A field costs 1, plus its subfields times its list argument. Default: 1000000000.',
    ),
  listArguments: z
    .array(graphQLName)
    .max(16)
    .optional()
    .describe('The arguments that say how many items a field gives. Default: first, last and limit.'),
  maxAliases: z
    .int()
    .min(0)
    .max(100_000)
    .optional()
    .describe('The most aliases in a request, with fragments expanded. Default: 100000.'),
  maxBatchSize: z.int().min(1).max(100).optional().describe('The most operations in a batch. Default: 10.'),
  introspection: z
    .boolean()
    .optional()
    .describe('Whether __schema, __type and _service may be asked for. Default: true.'),
});

export const spec = withRules(
  z.strictObject({
    targetRefs,
    targetSelectors,
    inheritance: stackingInheritance,
    maxBodySize: quantity
      .optional()
      .describe(
        'The largest request body. Default: 1Mi for a body that is parsed, which is never more than 16Mi, and any size for others.',
      ),
    contentTypes: z
      .array(mediaRange)
      .min(1)
      .max(32)
      .optional()
      .describe('The media types that a request body may have, such as application/json or image/*.'),
    jsonSchema: document
      .optional()
      .describe('A JSON Schema, in JSON or YAML, that request bodies must match.'),
    openAPI: document
      .optional()
      .describe('An OpenAPI 3 or Swagger 2.0 description, in JSON or YAML, that requests must match.'),
    lenient: z
      .boolean()
      .optional()
      .describe(
        'With openAPI, also take the spellings that FastAPI takes, such as on, True, 007 and a blank field. Default: false.',
      ),
    uncheckedContentTypes: z
      .array(mediaRange)
      .min(1)
      .max(32)
      .optional()
      .describe(
        'With openAPI, media types of the description whose bodies pass unread. A family, such as application/*, covers only those that the gateway cannot parse.',
      ),
    graphQL: graphQL.optional().describe('Limits on GraphQL operations. Any other request is refused.'),
    shadow: z.boolean().optional().describe('Only log and count what would be refused. Default: false.'),
  }),
  atLeastOneOf('maxBodySize', 'contentTypes', 'jsonSchema', 'openAPI', 'graphQL'),
  requires('lenient', 'openAPI'),
  requires('uncheckedContentTypes', 'openAPI'),
);

export type ValidationPolicySpec = z.output<typeof spec>;
