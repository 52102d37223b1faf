import { z } from 'zod';
import {
  atLeastOneOf,
  atMostOneOf,
  quantity,
  stackingInheritance,
  targetRefs,
  targetSelectors,
  withRules,
} from '../fields/common.ts';
import { jsonEdits } from './json.ts';
import { graphQL, grpcTranscoding, uri, xml } from './protocols.ts';

const timestamp = z
  .string()
  .max(25)
  .regex(
    /^[0-9]{4}-[0-9]{2}-[0-9]{2}T[0-9]{2}:[0-9]{2}:[0-9]{2}(Z|[-+][0-9]{2}:[0-9]{2})$/,
    'write a time, such as 2030-01-31T00:00:00Z',
  );

const compression = z.strictObject({
  algorithms: z
    .array(z.enum(['Zstd', 'Brotli', 'Gzip']))
    .min(1)
    .max(3)
    .optional()
    .describe('What is offered, the preferred one first. Default: Zstd, Brotli, Gzip.'),
  minSize: quantity.optional().describe('A reply known to be smaller is left alone. Default: 1Ki.'),
  contentTypes: z
    .array(
      z
        .string()
        .max(128)
        .regex(/^[a-z]+\/(\*|(\*\+)?[-a-z0-9.+]+)$/, 'write a type such as text/css, text/* or image/*+xml'),
    )
    .min(1)
    .max(32)
    .optional()
    .describe('What is compressed. Default: text, JSON, XML, JavaScript, SVG and WebAssembly.'),
});

const pathRegex = z.strictObject({
  pattern: z.string().min(1).max(1024).describe('RE2. Its first match in the path is replaced.'),
  replacement: z.string().max(1024).describe('Path text, in which $1 or ${name} stands for a group.'),
});

const deprecation = z.strictObject({
  since: timestamp.optional().describe('When the API was or will be deprecated.'),
  sunset: timestamp.optional().describe('When it will stop answering.'),
  link: uri.optional().describe('A page that explains the change.'),
  successor: uri.optional().describe('The version that replaces it.'),
  goneAfterSunset: z.boolean().optional().describe('Answers 410 once the sunset has come.'),
});

export const spec = withRules(
  z.strictObject({
    targetRefs,
    targetSelectors,
    inheritance: stackingInheritance,
    request: z.strictObject({ json: jsonEdits }).optional().describe('Edits to requests.'),
    response: z.strictObject({ json: jsonEdits }).optional().describe('Edits to replies.'),
    maxBodySize: quantity
      .optional()
      .describe(
        'The largest body or gRPC message that is read whole, once inflated. Up to 32Mi. Default: 1Mi.',
      ),
    grpcTranscoding: grpcTranscoding.optional(),
    grpcWeb: z.strictObject({}).optional().describe('Lets gRPC-Web clients call a gRPC backend.'),
    xml: xml.optional(),
    graphQL: graphQL.optional(),
    compression: compression.optional().describe('Compresses replies for clients that accept it.'),
    pathRegex: pathRegex.optional().describe('Rewrites the path that the backend gets.'),
    deprecation: withRules(deprecation, atLeastOneOf('since', 'sunset'))
      .optional()
      .describe('Announces the end of an API in Deprecation, Sunset and Link headers.'),
  }),
  atMostOneOf('grpcTranscoding', 'xml', 'graphQL'),
  atMostOneOf('grpcWeb', 'xml', 'graphQL'),
);

export type TransformPolicySpec = z.output<typeof spec>;
