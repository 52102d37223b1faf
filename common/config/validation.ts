/** A place in a table of `SchemaNode`s. */
export type SchemaId = number;

/** A string is in the syntax of RE2. */
export type Pattern = string | { ecmaScript: string };

export type JsonType = 'null' | 'boolean' | 'integer' | 'number' | 'string' | 'array' | 'object';

/**
 * One schema in the keywords of JSON Schema 2020-12, whatever dialect it came in. References are
 * resolved, and are members of `allOf`. Values and bounds are JSON text, so that none loses digits.
 */
export interface SchemaNode {
  /** An empty list admits nothing. */
  types?: JsonType[];
  /** Admits null, whatever else the schema says. */
  nullable?: true;
  readOnly?: true;
  enum?: string[];
  format?: string;
  xml?: XmlHints;

  minimum?: string;
  maximum?: string;
  exclusiveMinimum?: string;
  exclusiveMaximum?: string;
  multipleOf?: string;

  minLength?: number;
  maxLength?: number;
  pattern?: Pattern;

  minItems?: number;
  maxItems?: number;
  uniqueItems?: true;
  prefixItems?: SchemaId[];
  items?: SchemaId;
  contains?: SchemaId;
  minContains?: number;
  maxContains?: number;
  unevaluatedItems?: SchemaId;

  minProperties?: number;
  maxProperties?: number;
  required?: string[];
  dependentRequired?: [name: string, required: string[]][];
  properties?: [name: string, SchemaId][];
  patternProperties?: [Pattern, SchemaId][];
  additionalProperties?: SchemaId;
  propertyNames?: SchemaId;
  dependentSchemas?: [name: string, SchemaId][];
  unevaluatedProperties?: SchemaId;

  allOf?: SchemaId[];
  anyOf?: SchemaId[];
  oneOf?: SchemaId[];
  not?: SchemaId;
  /** `if`, `then` and `else`. */
  condition?: { test: SchemaId; passed?: SchemaId; failed?: SchemaId };
}

/** How a value is written in XML. */
export interface XmlHints {
  /** Without a prefix. */
  name?: string;
  /** A list has an element around its items. */
  wrapped?: true;
  /** A property is the text of its object's element. */
  text?: true;
}

export type ParameterStyle =
  'simple' | 'label' | 'matrix' | 'form' | 'spaceDelimited' | 'pipeDelimited' | 'deepObject';

/** How a value is written as text. `json` is a parameter that has JSON `content`. */
export interface Serialization {
  style: ParameterStyle | 'json';
  explode: boolean;
}

export interface ParameterConfig extends Serialization {
  /** In lower case for a header. */
  name: string;
  in: 'path' | 'query' | 'header' | 'cookie';
  required: boolean;
  allowEmptyValue?: true;
  /** A cookie that is not percent-encoded. */
  verbatim?: true;
  schema?: SchemaId;
}

export interface ContentConfig {
  /** A media type or range, in lower case and with no parameters. */
  range: string;
  schema?: SchemaId;
  /** For the fields of a form. */
  encoding?: [name: string, Serialization][];
}

export interface OperationConfig {
  method: string;
  /** Each is empty or starts with a slash, and none ends in one. */
  basePaths: string[];
  /** A template, such as `/orders/{id}`. */
  path: string;
  parameters: ParameterConfig[];
  body?: { required: boolean; content: ContentConfig[] };
  /** It declares the reply 101, so it may become a WebSocket. */
  upgrades?: true;
  /** Why it cannot be checked. It is then refused. */
  closed?: string;
}

export interface JsonSchemaConfig {
  schemas: SchemaNode[];
  root: SchemaId;
}

export interface OpenApiConfig {
  schemas: SchemaNode[];
  /** Where several have one method and path, a request may match any of them. */
  operations: OperationConfig[];
  lenient?: true;
  /** In lower case. */
  uncheckedContentTypes?: string[];
}

export interface GraphQlConfig {
  maxDepth: number;
  maxComplexity: number;
  listArguments: string[];
  maxAliases: number;
  maxBatchSize: number;
  introspection: boolean;
}

export interface ValidationPolicyConfig {
  shadow: boolean;
  maxBodyBytes?: number;
  /** In lower case. */
  contentTypes?: string[];
  jsonSchema?: JsonSchemaConfig;
  openApi?: OpenApiConfig;
  graphQl?: GraphQlConfig;
}

/** Splits a path template's text into literals, at even places, and parameter names between them. */
export function splitTemplate(template: string): string[] {
  return template.split(/\{([^{}/]+)\}/);
}
