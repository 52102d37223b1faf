import type { ValidationPolicyConfig } from '../../../common/config/validation.ts';
import { validationPolicy } from '../../../crds/validation/kind.ts';
import type { Guard } from '../../compile/attachment/policy-kinds.ts';
import type { Problem } from '../../compile/core/contract.ts';
import { problem } from '../../compile/core/problems.ts';
import { routePolicy } from '../../compile/feature.ts';
import { describeClosed } from './openapi.ts';
import { compileValidationPolicy } from './policy.ts';

function guards(config: ValidationPolicyConfig): Guard[] {
  if (config.shadow) return [];
  const { maxBodyBytes, contentTypes, jsonSchema, openApi, graphQl } = config;
  // Whoever writes a check of the same kind has chosen to replace it, so its contents are not compared.
  const checks = { maxBodySize: maxBodyBytes, contentTypes, jsonSchema, openAPI: openApi, graphQL: graphQl };
  return Object.entries(checks).flatMap(([name, check]): Guard[] =>
    check === undefined ? [] : [[`spec.${name}`, true]],
  );
}

function closedParts({ openApi }: ValidationPolicyConfig): Problem[] {
  const closed = openApi?.operations.filter((operation) => operation.closed) ?? [];
  return describeClosed(closed).map((message) => problem('OperationsClosed', 'spec.openAPI', message));
}

export const validation = routePolicy(validationPolicy, {
  compile: compileValidationPolicy,
  guards,
  parts: ['maxBodySize', 'contentTypes', 'jsonSchema', 'openAPI', 'graphQL'],
  onlyOnce: [],
  closedParts,
});
