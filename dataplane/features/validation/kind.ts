import type { ValidationPolicyConfig } from '../../../common/config/validation.ts';
import type { Host, Phase, PolicyKind, Step } from '../../http/feature.ts';
import { runSteps } from '../../http/run-steps.ts';
import { type Check, rangesOf } from './check.ts';
import { Validator } from './validator.ts';
import { unsupportedType } from './faults.ts';

export function createValidationKind(context: Host): PolicyKind<ValidationPolicyConfig, Validator> {
  return {
    prepare: async (id, config) => new Validator(id, config, await loadChecks(config), context),
    steps(policies) {
      // One in shadow mode copies the body as it passes, so it goes after any that holds or decodes it.
      const ordered = policies.toSorted((a, b) => Number(a.shadow) - Number(b.shadow));
      const phases = Array.from(
        Map.groupBy(ordered, ({ phase }) => phase),
        ([phase, group]): [Phase, Step] => {
          const steps = group.map(({ step }) => step);
          return [phase, (exchange) => runSteps(steps, exchange)];
        },
      );
      return Object.fromEntries(phases);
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
