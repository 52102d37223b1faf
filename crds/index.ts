import { authPolicy } from './auth/schema.ts';
import { backendPolicy } from './backend-policy/schema.ts';
import { cachePolicy } from './cache/schema.ts';
import { canary } from './canary/schema.ts';
import { composition } from './composition/schema.ts';
import { consumer } from './auth/consumer.ts';
import type { CrdDefinition } from './definition.ts';
import { gatewayParameters } from './gateway-parameters/schema.ts';
import { rateLimitPolicy } from './rate-limit/schema.ts';
import { transformPolicy } from './transform/schema.ts';
import { validationPolicy } from './validation/schema.ts';

export type { CrdDefinition } from './definition.ts';
export * from './names.ts';
export { canaryProgress, CANARY_EVENTS, DEFAULT_ANALYSIS } from './canary/schema.ts';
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
