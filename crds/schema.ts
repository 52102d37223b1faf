import { z } from 'zod';

/** The part of OpenAPI that Kubernetes calls a structural schema. */
export interface Schema {
  type?: 'object' | 'array' | 'string' | 'integer' | 'number' | 'boolean';
  description?: string;
  default?: unknown;
  enum?: unknown[];
  format?: string;
  pattern?: string;
  minLength?: number;
  maxLength?: number;
  minimum?: number;
  maximum?: number;
  exclusiveMinimum?: boolean;
  exclusiveMaximum?: boolean;
  items?: Schema;
  minItems?: number;
  maxItems?: number;
  properties?: Record<string, Schema>;
  required?: string[];
  additionalProperties?: Schema;
  maxProperties?: number;
  'x-kubernetes-int-or-string'?: boolean;
  'x-kubernetes-preserve-unknown-fields'?: boolean;
  'x-kubernetes-list-type'?: string;
  'x-kubernetes-list-map-keys'?: string[];
  'x-kubernetes-validations'?: { rule: string; message: string }[];
}

type JsonSchema = Omit<Schema, 'items' | 'properties' | 'additionalProperties'> & {
  items?: JsonSchema;
  properties?: Record<string, JsonSchema>;
  additionalProperties?: JsonSchema | boolean;
  anyOf?: JsonSchema[];
};

function structural(source: JsonSchema): Schema {
  const { items, properties, additionalProperties, ...rest } = source;
  if (rest['x-kubernetes-int-or-string']) {
    const { anyOf: [integer, text] = [], ...common } = rest;
    return { ...common, minimum: integer?.minimum, maxLength: text?.maxLength, pattern: text?.pattern };
  }
  const schema: Schema = rest;
  if (items) schema.items = structural(items);
  if (properties) {
    schema.properties = Object.fromEntries(
      Object.entries(properties).map(([name, property]) => [name, structural(property)]),
    );
  }
  if (typeof additionalProperties === 'object' && !rest['x-kubernetes-preserve-unknown-fields']) {
    schema.additionalProperties = structural(additionalProperties);
  }
  return schema;
}

/** The schema that a CRD holds for a zod type. */
export function toSchema(type: z.ZodType): Schema {
  return structural(z.toJSONSchema(type, { target: 'openapi-3.0', io: 'input' }) as JsonSchema);
}
