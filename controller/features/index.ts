import type { Feature } from '../compile/feature.ts';
import { auth, consumers } from './auth/index.ts';
import { backendPolicies } from './backend-policy/index.ts';
import { cache } from './cache/index.ts';
import { canaries } from './canary/index.ts';
import { compositions } from './composition/index.ts';
import { parameters } from './gateway-parameters/index.ts';
import { httpPolicies } from './http-policy/index.ts';
import { rateLimit } from './rate-limit/index.ts';
import { transform } from './transform/index.ts';
import { validation } from './validation/index.ts';

/** The only list of our kinds, in the order of the reference. Run `make generate` after a change. */
export const FEATURES: readonly Feature[] = [
  auth,
  consumers,
  rateLimit,
  cache,
  validation,
  transform,
  httpPolicies,
  backendPolicies,
  canaries,
  compositions,
  parameters,
];
