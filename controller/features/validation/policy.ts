import { quantityBytes } from '../../../crds/fields/units.ts';
import type { ValidationPolicySpec } from '../../../crds/validation/schema.ts';
import type {
  GraphQlConfig,
  JsonSchemaConfig,
  ValidationPolicyConfig,
} from '../../../common/config/validation.ts';
import { invalid } from '../../compile/core/problems.ts';
import type { References } from '../../compile/core/contract.ts';
import { readDocumentText } from '../../compile/core/document.ts';
import { jsonSchemaDialect } from './dialect.ts';
import { readDescription } from './openapi.ts';
import { parseDocument } from './parse-document.ts';
import { DocumentFault, type Place } from './place.ts';
import { Resolver } from './resolver.ts';
import { SchemaTable } from './schema-table.ts';

export function compileValidationPolicy(
  spec: ValidationPolicySpec,
  references: References,
): ValidationPolicyConfig {
  function compileDocument<Config>(name: 'jsonSchema' | 'openAPI', compile: (root: Place) => Config): Config {
    const field = `spec.${name}`;
    try {
      return compile(parseDocument(readDocumentText(spec[name]!, references, field)));
    } catch (error) {
      throw error instanceof DocumentFault ? invalid(field, error.message) : error;
    }
  }
  return {
    shadow: spec.shadow ?? false,
    ...(spec.maxBodySize !== undefined && { maxBodyBytes: quantityBytes(spec.maxBodySize) }),
    ...(spec.contentTypes && { contentTypes: spec.contentTypes.map((type) => type.toLowerCase()) }),
    ...(spec.jsonSchema && { jsonSchema: compileDocument('jsonSchema', compileJsonSchema) }),
    ...(spec.openAPI && {
      openApi: {
        ...compileDocument('openAPI', (root) => readDescription(root).config),
        ...(spec.lenient && { lenient: true }),
        ...(spec.uncheckedContentTypes && {
          uncheckedContentTypes: spec.uncheckedContentTypes.map((type) => type.toLowerCase()),
        }),
      },
    }),
    ...(spec.graphQL && { graphQl: compileGraphQl(spec.graphQL) }),
  };
}

function compileJsonSchema(document: Place): JsonSchemaConfig {
  const dialect = jsonSchemaDialect(document);
  const table = new SchemaTable(new Resolver(document, [document], dialect), dialect);
  const root = table.add(document);
  const { schemas, faults } = table.finish();
  if (faults.has(root)) throw faults.get(root)!;
  return { schemas, root };
}

function compileGraphQl(spec: NonNullable<ValidationPolicySpec['graphQL']>): GraphQlConfig {
  return {
    maxDepth: spec.maxDepth ?? 128,
    maxComplexity: spec.maxComplexity ?? 1_000_000_000,
    listArguments: spec.listArguments ?? ['first', 'last', 'limit'],
    maxAliases: spec.maxAliases ?? 100_000,
    maxBatchSize: spec.maxBatchSize ?? 10,
    introspection: spec.introspection ?? true,
  };
}
