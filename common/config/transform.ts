/** One member by name, every member, or any number of levels. Arrays take no step: a path enters each item. */
export type JsonStep = { name: string } | '*' | '**';
export type JsonPath = JsonStep[];

export interface JsonEditsConfig {
  when?: string;
  keep?: JsonPath[];
  remove: JsonPath[];
  mask: { path: JsonPath; keepLast: number; when?: string }[];
  rename: { parent: JsonPath; name: string; to: string; when?: string }[];
  set: { parent: JsonPath; name: string; value: string; when?: string }[];
  /** Two callers of one URL may get different results. */
  personal: boolean;
}

export interface PathTemplate {
  /** Normalised literals, `*` for one segment and, only at the end, `**` for the rest. */
  segments: string[];
  /** Each takes the segments from `start` up to `end`. */
  variables: { name: string; start: number; end: number }[];
  /** With its leading `:`, or empty. */
  verb: string;
}

export interface GrpcBinding {
  /** An HTTP method, or `*`. */
  method: string;
  template: PathTemplate;
  service: string;
  rpc: string;
  /** A field of the request message, `*` for all of it, or empty for no body. */
  body: string;
  /** A field of the reply message, or empty for all of it. */
  responseBody: string;
}

export interface GrpcTranscodingConfig {
  /** A FileDescriptorSet, in base64. */
  descriptorSet: string;
  /** The most specific first. */
  bindings: GrpcBinding[];
  useProtoNames: boolean;
  emitDefaults: boolean;
  ignoreUnknownFields: boolean;
}

export interface SoapConfig {
  version: '1.1' | '1.2';
  action?: string;
  path?: string;
}

export interface XmlConfig {
  root: string;
  namespace?: string;
  unqualified: boolean;
  arrays: string[];
  soap?: SoapConfig;
}

export interface GraphqlVariable {
  name: string;
  /** The named type, inside any list. */
  type: string;
  list: boolean;
  required: boolean;
  /** CEL. Absent: the caller gives the value. */
  value?: string;
}

export interface GraphqlOperationConfig {
  query: string;
  name?: string;
  mutation: boolean;
  path: string;
  template?: PathTemplate;
  variables: GraphqlVariable[];
  resultField?: string;
  /** Two callers of one URL may get different results. */
  personal: boolean;
}

export type ContentCoding = 'zstd' | 'br' | 'gzip';

export interface CompressionConfig {
  codings: ContentCoding[];
  minBytes: number;
  /** Each may have one `*`. */
  contentTypes: string[];
}

export interface PathRegexConfig {
  pattern: string;
  /** Text, and the numbers of groups. */
  replacement: (string | number)[];
}

export interface DeprecationConfig {
  /** Alternating names and values. */
  headers: string[];
  /** In milliseconds since the epoch. */
  goneAt?: number;
}

export interface TransformPolicyConfig {
  maxBodyBytes: number;
  request?: JsonEditsConfig;
  response?: JsonEditsConfig;
  grpcTranscoding?: GrpcTranscodingConfig;
  grpcWeb: boolean;
  xml?: XmlConfig;
  graphQL?: GraphqlOperationConfig;
  compression?: CompressionConfig;
  pathRegex?: PathRegexConfig;
  deprecation?: DeprecationConfig;
}
