import type { ValidationPolicyConfig } from '../../../common/config/validation.ts';
import { validationPolicy } from '../../../crds/validation/kind.ts';
import type { Guard } from '../../compile/attachment/policy-kinds.ts';
import { routePolicy } from '../../compile/feature.ts';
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

export const validation = routePolicy(validationPolicy, { compile: compileValidationPolicy, guards });
