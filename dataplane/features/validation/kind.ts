import type { ValidationPolicyConfig } from '../../../common/config/validation.ts';
import type { Host, PolicyKind } from '../../http/feature.ts';
import { type Check, rangesOf } from './check.ts';
import { Validator } from './validator.ts';
import { unsupportedType } from './faults.ts';

export function createValidationKind(context: Host): PolicyKind<ValidationPolicyConfig, Validator> {
  return {
    prepare: async (id, config) => new Validator(id, config, await loadChecks(config), context),
    steps(policies) {
      const validator = policies.at(-1)!;
      return { [validator.phase]: validator.step };
    },
    close() {},
  };
}

async function loadChecks(config: ValidationPolicyConfig): Promise<Check[]> {
  const { contentTypes, openApi, jsonSchema, graphQl } = config;
  return [
    contentTypes && contentTypeCheck(contentTypes),
    openApi && (await import('./openapi/check.ts')).openApiCheck(openApi),
    jsonSchema && (await import('./json-schema/check.ts')).jsonSchemaCheck(jsonSchema),
    graphQl && (await import('./graphql/check.ts')).graphQlCheck(graphQl),
  ].filter((check) => check !== undefined);
}

function contentTypeCheck(allowed: readonly string[]): Check {
  return (request) => {
    if (!request.exchange.hasBody) return undefined;
    const type = request.mediaType();
    if (type && rangesOf(type).some((range) => allowed.includes(range))) return undefined;
    return request.refuseAnyBody(unsupportedType(`must be one of ${allowed.join(', ')}`));
  };
}
