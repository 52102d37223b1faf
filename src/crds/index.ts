import { authPolicy } from './auth-policy.ts';
import { backendPolicy } from './backend-policy.ts';
import { cachePolicy } from './cache-policy.ts';
import { canary } from './canary.ts';
import { composition } from './composition.ts';
import { consumer } from './consumer.ts';
import type { CrdDefinition } from './definition.ts';
import { gatewayParameters } from './gateway-parameters.ts';
import { rateLimitPolicy } from './rate-limit-policy.ts';
import { transformPolicy } from './transform-policy.ts';
import { validationPolicy } from './validation-policy.ts';

export type { CrdDefinition } from './definition.ts';
export * from './names.ts';
export { canaryProgress, CANARY_EVENTS, DEFAULT_ANALYSIS } from './canary.ts';
export {
  authPolicy,
  backendPolicy,
  cachePolicy,
  canary,
  composition,
  consumer,
  gatewayParameters,
  rateLimitPolicy,
  transformPolicy,
  validationPolicy,
};

export const CRDS: readonly CrdDefinition[] = [
  authPolicy,
  consumer,
  rateLimitPolicy,
  cachePolicy,
  validationPolicy,
  transformPolicy,
  backendPolicy,
  canary,
  composition,
  gatewayParameters,
];
