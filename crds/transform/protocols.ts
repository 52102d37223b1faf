import { z } from 'zod';
import { document, expression, keyedList, keyReference } from '../fields/common.ts';

const backendPath = z
  .string()
  .max(1024)
  .regex(/^\/[-A-Za-z0-9._~!$&'()*+,;=:@%/]*$/, 'write a path that starts with "/", with no query');

export const uri = z
  .string()
  .min(1)
  .max(2048)
  .regex(/^[-A-Za-z0-9._~!$&'()*+,;=:@%/?#]+$/, 'write a URI, and percent-encode any other character');

const xmlName = z
  .string()
  .max(256)
  .regex(/^[A-Za-z_][-A-Za-z0-9._]*$/, 'write the name of an XML element, with no prefix');

const graphqlName = z
  .string()
  .max(256)
  .regex(/^[A-Za-z_][A-Za-z0-9_]*$/, 'write a GraphQL name, with no "$"');

export const grpcTranscoding = z
  .strictObject({
    descriptorSet: z
      .strictObject({
        configMapRef: keyReference.describe("A key of a ConfigMap's binaryData, plain, gzip or zstd."),
      })
      .describe('A binary FileDescriptorSet with its imports.'),
    services: z
      .array(z.string().min(1).max(512))
      .min(1)
      .max(64)
      .optional()
      .describe('The full names of the services to offer. Default: all.'),
    useProtoNames: z
      .boolean()
      .optional()
      .describe('Replies name fields as the .proto file does. Default: lowerCamelCase.'),
    emitDefaults: z.boolean().optional().describe('Replies include fields that have their default value.'),
    ignoreUnknownFields: z
      .boolean()
      .optional()
      .describe('Unknown JSON fields and query parameters are dropped. Default: they answer 400.'),
  })
  .describe('Serves the google.api.http annotations of a gRPC backend as REST.');

export const xml = z
  .strictObject({
    root: xmlName.describe("The element that holds the request's fields. For SOAP, the operation's element."),
    namespace: uri.optional().describe("The root element's namespace."),
    unqualified: z
      .boolean()
      .optional()
      .describe('Only the root is in the namespace. Default: its descendants are too.'),
    arrays: z
      .array(xmlName)
      .max(128)
      .optional()
      .describe('Elements of a reply that become a JSON array even when there is only one.'),
    soap: z
      .strictObject({
        version: z.enum(['1.1', '1.2']).optional().describe('The SOAP version. Default: 1.1.'),
        action: uri.optional().describe("The operation's SOAP action."),
        path: backendPath.optional().describe("The backend's endpoint. Default: the request's path."),
      })
      .optional()
      .describe('Wraps requests in a SOAP envelope, unwraps replies, and maps faults to problems.'),
  })
  .describe('Lets JSON clients call an XML or SOAP backend.');

export const graphQL = z
  .strictObject({
    operation: document.describe('One query or mutation, with its fragments.'),
    path: backendPath.optional().describe("The backend's endpoint. Default: /graphql."),
    pathTemplate: z
      .string()
      .min(1)
      .max(1024)
      .optional()
      .describe('Takes variables from the path, as in /users/{id}. Another path answers 404.'),
    variables: keyedList(
      z.strictObject({
        name: graphqlName.describe('A variable that the operation declares.'),
        value: expression.describe('CEL that gives its value. An error refuses the request.'),
      }),
      32,
    )
      .optional()
      .describe('Variables that the gateway sets, and that a caller cannot.'),
    resultField: graphqlName
      .optional()
      .describe('The field of data that becomes the reply; null answers 404. Default: all of data.'),
  })
  .describe('Answers a REST route with a stored GraphQL operation.');

export type GrpcTranscodingSpec = z.output<typeof grpcTranscoding>;
export type GraphqlOperationSpec = z.output<typeof graphQL>;
